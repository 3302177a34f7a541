package openapi

import (
	"encoding/json"
	"slices"

	"github.com/google/jsonschema-go/jsonschema"
)

// Content is a body by its media type.
type Content map[string]Media

// Media is a body's shape, and an example.
type Media struct {
	Schema  *jsonschema.Schema `json:"schema"`
	Example json.RawMessage    `json:"example,omitempty"`
}

// JSON describes a body by the Go type of an example. It runs at start on
// types that are fixed in the source, so a failure is a bug.
func JSON[T any](example T) Content {
	schema, err := jsonschema.For[T](nil)
	if err != nil {
		panic(err)
	}
	loosen(schema)
	return Like(Content{"application/json": {Schema: schema}}, example)
}

// Like returns content with another example, and shares its schema.
func Like[T any](content Content, example T) Content {
	encoded, err := json.Marshal(example)
	if err != nil {
		panic(err)
	}
	like := Content{}
	for mediaType, media := range content {
		like[mediaType] = Media{media.Schema, encoded}
	}
	return like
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

// Form describes a URL-encoded body.
func Form(example map[string]string, fields ...Field) Content {
	schema := &jsonschema.Schema{Type: "object", Properties: map[string]*jsonschema.Schema{}}
	for _, f := range fields {
		schema.Properties[f.Name] = &jsonschema.Schema{Type: "string", Description: f.About}
		schema.PropertyOrder = append(schema.PropertyOrder, f.Name)
		if f.Required {
			schema.Required = append(schema.Required, f.Name)
		}
	}
	return Like(Content{"application/x-www-form-urlencoded": {Schema: schema}}, example)
}

// File describes a body that has no fields, such as a picture or a page.
func File(mediaType string) Content {
	return Content{mediaType: {Schema: &jsonschema.Schema{Type: "string"}}}
}
