// Package openapi holds the part of OpenAPI 3.1 that Irondoor needs. Call
// [New], and let each door [Document.Add] its routes.
package openapi

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"
)

// The groups of routes.
const (
	TagLogin    = "Login"
	TagCheck    = "Token check"
	TagBrowser  = "Browser sign-in"
	TagAccount  = "Account"
	TagServices = "Services"
	TagGroups   = "Groups"
	TagOpenID   = "OpenID Connect"
	TagServer   = "Server"
)

// The ways to show who is calling. Anyone stands for none.
const (
	Bearer = "bearer"
	Cookie = "cookie"
	Client = "client"
	Anyone = ""
)

// Document describes the API. Nothing may be added once it is being served.
type Document struct {
	OpenAPI    string                           `json:"openapi"`
	Info       map[string]string                `json:"info"`
	Servers    []map[string]string              `json:"servers"`
	Tags       []*Tag                           `json:"tags"`
	Paths      map[string]map[string]*Operation `json:"paths"`
	Components struct {
		SecuritySchemes map[string]map[string]string `json:"securitySchemes"`
	} `json:"components"`
}

// Tag is a group of routes.
type Tag struct {
	Name        string       `json:"name"`
	Description string       `json:"description"`
	Operations  []*Operation `json:"-"` // in the order in which they were added
}

// Operation is one route.
type Operation struct {
	Method, Path string                `json:"-"`
	ID           string                `json:"operationId"`
	Tags         []string              `json:"tags"`
	Summary      string                `json:"summary"`
	Description  string                `json:"description"`
	Security     []map[string][]string `json:"security"`
	Parameters   []Parameter           `json:"parameters,omitempty"`
	RequestBody  *Body                 `json:"requestBody,omitempty"`
	Responses    map[int]Body          `json:"responses"`
}

// Parameter is a value in the path or the query.
type Parameter struct {
	Name        string             `json:"name"`
	In          string             `json:"in"`
	Required    bool               `json:"required,omitempty"`
	Description string             `json:"description,omitempty"`
	Schema      *jsonschema.Schema `json:"schema"`
}

// Body is a request's or a response's.
type Body struct {
	Description string  `json:"description,omitempty"`
	Required    bool    `json:"required,omitempty"`
	Content     Content `json:"content,omitempty"`
}

// New returns a Document without routes.
func New(origin, version, sharedCookie string) *Document {
	d := &Document{
		OpenAPI: "3.1.0",
		Info: map[string]string{
			"title": "Irondoor", "version": cmp.Or(version, "dev"),
			"description": "Learn who a Minecraft player is, without ever seeing their Minecraft or Microsoft token.",
		},
		Servers: []map[string]string{{"url": origin}},
		Tags: []*Tag{
			{Name: TagLogin, Description: "How a mod gets a token."},
			{Name: TagCheck, Description: "How a backend learns whose token it was sent."},
			{Name: TagBrowser, Description: "Where a site sends a browser. Errors are HTML pages."},
			{Name: TagAccount, Description: "A player's own data."},
			{Name: TagServices, Description: "Registered sites and apps, and signing in to them."},
			{Name: TagGroups, Description: "Named sets of players, which open and close services. For admins only."},
			{Name: TagOpenID, Description: "The same services as standard clients. Errors have OAuth's shape."},
			{Name: TagServer, Description: "Health and this description."},
		},
		Paths: map[string]map[string]*Operation{},
	}
	d.Components.SecuritySchemes = map[string]map[string]string{
		Bearer: {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"},
		Cookie: {"type": "apiKey", "in": "cookie", "name": sharedCookie},
		Client: {"type": "http", "scheme": "basic", "description": "A service's slug and secret. They may be sent in the form instead."},
	}
	return d
}

// Field is a query parameter or a form's field.
type Field struct {
	Name, About string
	Required    bool
}

// Route is what a door says of a route.
type Route struct {
	Route, ID, Tag string // the first as "GET /path"
	Summary, About string
	Security       []string // any one will do
	Scope          string   // that a Bearer token must hold
	Query          []Field
	Request        Content
	Responses      map[int]Body
}

// Add describes a route.
func (d *Document) Add(r Route) {
	op := &Operation{
		ID: r.ID, Tags: []string{r.Tag}, Summary: r.Summary, Description: r.About,
		Security: []map[string][]string{}, Responses: r.Responses,
	}
	op.Method, op.Path, _ = strings.Cut(r.Route, " ")
	for _, scheme := range r.Security {
		requirement := map[string][]string{}
		if scheme != Anyone {
			requirement[scheme] = strings.Fields(r.Scope)
		}
		op.Security = append(op.Security, requirement)
	}
	text := &jsonschema.Schema{Type: "string"}
	for segment := range strings.SplitSeq(op.Path, "/") {
		if name, ok := strings.CutPrefix(segment, "{"); ok {
			op.Parameters = append(op.Parameters, Parameter{Name: strings.TrimSuffix(name, "}"), In: "path", Required: true, Schema: text})
		}
	}
	for _, f := range r.Query {
		op.Parameters = append(op.Parameters, Parameter{Name: f.Name, In: "query", Required: f.Required, Description: f.About, Schema: text})
	}
	for _, media := range r.Request {
		op.RequestBody = &Body{Content: r.Request, Required: len(media.Schema.Required) > 0}
	}

	if d.Paths[op.Path] == nil {
		d.Paths[op.Path] = map[string]*Operation{}
	}
	d.Paths[op.Path][strings.ToLower(op.Method)] = op
	for _, tag := range d.Tags {
		if tag.Name == r.Tag {
			tag.Operations = append(tag.Operations, op)
		}
	}
}

// Failures lists error codes by status.
type Failures map[int][]string

// Responses describes one success, and failures whose body is made by example.
func Responses(status int, success Content, failures Failures, example func(code string) Content) map[int]Body {
	responses := map[int]Body{status: {Description: http.StatusText(status), Content: success}}
	for status, codes := range failures {
		responses[status] = Body{Description: http.StatusText(status) + ": " + strings.Join(codes, ", "), Content: example(codes[0])}
	}
	return responses
}

// Page describes an answer that is a page for people.
func Page(about string) Body { return Body{Description: about, Content: File("text/html")} }

// AddPage describes a route that a browser navigates to.
func (d *Document) AddPage(r Route) {
	r.Responses[http.StatusTooManyRequests] = Page("Too many requests came from this address.")
	r.Responses[http.StatusServiceUnavailable] = Page("The database is not available.")
	d.Add(r)
}
