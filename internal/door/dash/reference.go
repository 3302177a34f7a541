package dash

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"irondoor/internal/door/openapi"
	"irondoor/internal/door/page"
	"irondoor/internal/view"
)

func (d *Dash) addReference() {
	d.Router.Handle(d.Door(), "GET /docs", func(w http.ResponseWriter, r *http.Request) error {
		groups := view.Each(d.Document.Tags, func(tag *openapi.Tag) referenceGroup {
			return referenceGroup{tag, strings.ReplaceAll(strings.ToLower(tag.Name), " ", "-"), view.Each(tag.Operations, explainRoute)}
		})
		return page.Render(d.Kit, w, r, page.Frame{Template: "reference", Title: "API reference", Wide: true}, groups)
	})
}

type referenceGroup struct {
	*openapi.Tag
	Anchor string
	Routes []referenceRoute
}

type referenceRoute struct {
	*openapi.Operation
	Needs    string
	Query    []referenceField
	Request  referenceBody
	Answers  []referenceBody
	Failures []referenceBody
}

type referenceBody struct {
	Status        int
	About         string
	Type, Example string
	Fields        []referenceField
}

type referenceField struct {
	Name, Type, About string
	Required          bool
}

func explainRoute(op *openapi.Operation) referenceRoute {
	r := referenceRoute{Operation: op}
	names := map[string]string{openapi.Bearer: "a Bearer token", openapi.Cookie: "the cookie", openapi.Client: "the client's credentials"}
	var ways []string
	for _, requirement := range op.Security {
		for scheme, scopes := range requirement {
			ways = append(ways, strings.Join(append([]string{names[scheme]}, scopes...), " with "))
		}
	}
	r.Needs = strings.Join(ways, ", or ")
	for _, p := range op.Parameters {
		if p.In == "query" {
			r.Query = append(r.Query, referenceField{Name: p.Name, About: p.Description, Required: p.Required})
		}
	}
	if op.RequestBody != nil {
		r.Request = explainBody(0, *op.RequestBody)
	}
	for _, status := range slices.Sorted(maps.Keys(op.Responses)) {
		if body := explainBody(status, op.Responses[status]); status < http.StatusBadRequest {
			r.Answers = append(r.Answers, body)
		} else {
			r.Failures = append(r.Failures, body)
		}
	}
	return r
}

func explainBody(status int, body openapi.Body) referenceBody {
	b := referenceBody{Status: status, About: strings.TrimPrefix(body.Description, http.StatusText(status)+": ")}
	for mediaType, media := range body.Content {
		var example bytes.Buffer
		if mediaType == "application/json" {
			_ = json.Indent(&example, media.Example, "", "  ") // it was encoded here, so it is valid
		}
		b.Type, b.Example, b.Fields = mediaType, example.String(), fieldsOf(media.Schema, "")
	}
	return b
}

// fieldsOf lists an object's fields, and under dotted names those inside them.
func fieldsOf(s *jsonschema.Schema, prefix string) (fields []referenceField) {
	for _, name := range s.PropertyOrder {
		property := s.Properties[name]
		inner, innerPrefix := property, prefix+name+"."
		kind := cmp.Or(property.Type, strings.Join(property.Types, " or "))
		if property.Items != nil {
			inner, innerPrefix, kind = property.Items, prefix+name+"[].", "list of "+property.Items.Type+"s"
		}
		fields = append(fields, referenceField{prefix + name, kind, property.Description, slices.Contains(s.Required, name)})
		fields = append(fields, fieldsOf(inner, innerPrefix)...)
	}
	return fields
}
