package api

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"irondoor/internal/httpkit"
)

// The groups of routes.
const (
	tagLogin    = "Login"
	tagCheck    = "Token check"
	tagAccount  = "Account"
	tagServices = "Services"
	tagServer   = "Server"
)

// document is the part of OpenAPI 3.1 that this API needs.
type document struct {
	OpenAPI    string                             `json:"openapi"`
	Info       map[string]string                  `json:"info"`
	Servers    []map[string]string                `json:"servers"`
	Tags       []docTag                           `json:"tags"`
	Paths      map[string]map[string]docOperation `json:"paths"`
	Components struct {
		Schemas         map[string]*jsonschema.Schema `json:"schemas"`
		SecuritySchemes map[string]map[string]string  `json:"securitySchemes"`
	} `json:"components"`
}

type docTag struct {
	Name        string `json:"name"`
	Description string `json:"description"`
}

type docOperation struct {
	ID          string                `json:"operationId"`
	Tags        []string              `json:"tags"`
	Summary     string                `json:"summary"`
	Description string                `json:"description"`
	Security    []map[string][]string `json:"security"`
	Parameters  []docParameter        `json:"parameters,omitempty"`
	RequestBody *docBody              `json:"requestBody,omitempty"`
	Responses   map[int]docBody       `json:"responses"`
}

type docParameter struct {
	Name        string             `json:"name"`
	In          string             `json:"in"`
	Required    bool               `json:"required,omitempty"`
	Description string             `json:"description,omitempty"`
	Schema      *jsonschema.Schema `json:"schema"`
}

type docBody struct {
	Description string     `json:"description,omitempty"`
	Required    bool       `json:"required,omitempty"`
	Content     docContent `json:"content,omitempty"`
}

type docContent map[string]docMedia

type docMedia struct {
	Schema  *jsonschema.Schema `json:"schema"`
	Example json.RawMessage    `json:"example,omitempty"`
}

const jsonType = "application/json"

func newDocument(origin, version string) document {
	d := document{
		OpenAPI: "3.1.0",
		Info: map[string]string{
			"title": "Irondoor", "version": cmp.Or(version, "dev"),
			"description": "Learn who a Minecraft player is, without ever seeing their Minecraft or Microsoft token.",
		},
		Servers: []map[string]string{{"url": origin}},
		Tags: []docTag{
			{tagLogin, "How a mod gets a token."},
			{tagCheck, "How a backend learns whose token it was sent."},
			{tagAccount, "A player's own data."},
			{tagServices, "Registered sites and apps, and signing in to them."},
			{tagServer, "Health and this description."},
		},
		Paths: map[string]map[string]docOperation{},
	}
	d.Components.Schemas = map[string]*jsonschema.Schema{"Error": contentOf(errorBody{})[jsonType].Schema}
	d.Components.SecuritySchemes = map[string]map[string]string{
		"bearer": {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"},
		"cookie": {"type": "apiKey", "in": "cookie", "name": httpkit.SharedCookie},
	}
	return d
}

func (d *document) describe(op operation, request, response docContent) {
	method, path, _ := strings.Cut(op.Route, " ")
	status := cmp.Or(op.Status, http.StatusOK)
	doc := docOperation{
		ID: op.ID, Tags: []string{op.Tag}, Summary: op.Summary, Description: op.About,
		Security:  []map[string][]string{},
		Responses: map[int]docBody{status: {Description: http.StatusText(status), Content: response}},
	}
	if op.Needs.Token {
		doc.Security = append(doc.Security, map[string][]string{"bearer": strings.Fields(op.Needs.Scope)})
	}
	if op.Needs.Cookies {
		doc.Security = append(doc.Security, map[string][]string{"cookie": {}})
	}
	text := &jsonschema.Schema{Type: "string"}
	for segment := range strings.SplitSeq(path, "/") {
		if name, ok := strings.CutPrefix(segment, "{"); ok {
			doc.Parameters = append(doc.Parameters, docParameter{Name: strings.TrimSuffix(name, "}"), In: "path", Required: true, Schema: text})
		}
	}
	for _, p := range op.Query {
		doc.Parameters = append(doc.Parameters, docParameter{Name: p.Name, In: "query", Description: p.About, Schema: text})
	}
	if request != nil {
		doc.RequestBody = &docBody{Content: request, Required: len(request[jsonType].Schema.Required) > 0}
	}
	for status, codes := range op.failures(request != nil) {
		doc.Responses[status] = docBody{
			Description: http.StatusText(status) + ": " + strings.Join(codes, ", "),
			Content: docContent{jsonType: {
				Schema:  &jsonschema.Schema{Ref: "#/components/schemas/Error"},
				Example: contentOf(errorBody{codes[0], "What happened and what to do."})[jsonType].Example,
			}},
		}
	}
	if d.Paths[path] == nil {
		d.Paths[path] = map[string]docOperation{}
	}
	d.Paths[path][strings.ToLower(method)] = doc
}

// contentOf describes a body by its Go type. It runs at start on types that are
// fixed in the source, so a failure is a bug.
func contentOf[T any](example T) docContent {
	if _, empty := any(example).(none); empty {
		return nil
	}
	schema, err := jsonschema.For[T](nil)
	if err != nil {
		panic(err)
	}
	encoded, err := json.Marshal(example)
	if err != nil {
		panic(err)
	}
	loosen(schema)
	return docContent{jsonType: {Schema: schema, Example: encoded}}
}

// loosen corrects what is inferred from Go: no list is ever null here, and a
// later release may add fields to an object.
func loosen(s *jsonschema.Schema) {
	if s == nil {
		return
	}
	if slices.Contains(s.Types, "array") {
		s.Type, s.Types = "array", nil
	}
	if s.Properties != nil {
		s.AdditionalProperties = nil
	}
	loosen(s.Items)
	for _, property := range s.Properties {
		loosen(property)
	}
}
