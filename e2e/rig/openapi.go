package rig

import (
	"encoding/json"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"
)

type describedBody struct {
	Description string
	Content     map[string]struct {
		Schema  *jsonschema.Schema
		Example json.RawMessage
	}
}

type describedRoute struct {
	Summary, Description string
	RequestBody          describedBody
	Responses            map[int]describedBody
}

// Described returns the operations of /openapi.json, keyed as "GET /path".
func (c Client) Described() map[string]describedRoute {
	routes := map[string]describedRoute{}
	for path, methods := range Decode[struct {
		Paths map[string]map[string]describedRoute
	}](c.Get("/openapi.json").Ok()).Paths {
		for method, route := range methods {
			routes[strings.ToUpper(method)+" "+path] = route
		}
	}
	return routes
}
