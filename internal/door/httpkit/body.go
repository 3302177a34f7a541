package httpkit

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"unicode/utf8"

	"irondoor/internal/identity"
)

// The limits on a request's body.
const (
	SmallBody = 16 << 10
	LargeBody = 1 << 20
	maxDepth  = 32
)

// ReadBody returns a request's body, if it is within limit.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	tooLarge := func() error {
		CloseAfterAnswer(w, r) // or the server would read the rest before it answers
		return identity.Errorf(identity.TooLarge, "too_large", "The body is larger than %d KiB.", limit>>10)
	}
	if r.ContentLength > limit {
		return nil, tooLarge()
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, limit+1))
	if err != nil {
		return nil, errBrokenBody()
	}
	if int64(len(body)) > limit {
		return nil, tooLarge()
	}
	return body, nil
}

func errBrokenBody() error { return identity.BadRequest("The body broke off, or came too slowly.") }

// DecodeJSON reads an object into a struct. An empty body is an empty object.
// Strict refuses fields that the struct lacks.
func DecodeJSON[T any](body []byte, strict bool) (T, error) {
	var value T
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	switch {
	case len(body) == 0:
		return value, nil
	case !utf8.Valid(body) || bytes.IndexByte(body, 0) >= 0:
		return value, identity.BadRequest("The body is not JSON in UTF-8.")
	case nestedTooDeeply(body):
		return value, identity.BadRequest("The JSON body is nested more than %d levels deep.", maxDepth)
	}
	err := json.Unmarshal(body, &value)
	if err == nil && strict {
		decoder := json.NewDecoder(bytes.NewReader(body))
		decoder.DisallowUnknownFields()
		err = decoder.Decode(new(T))
	}
	if err != nil {
		return value, explainJSON(err)
	}
	return value, nil
}

func nestedTooDeeply(body []byte) bool {
	depth, quoted := 0, false
	for i := 0; i < len(body) && depth <= maxDepth; i++ {
		switch c := body[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case !quoted && (c == '{' || c == '['):
			depth++
		case !quoted && (c == '}' || c == ']'):
			depth--
		}
	}
	return depth > maxDepth
}

// explainJSON names the cause without Go's type names, and without the body.
func explainJSON(err error) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return identity.BadRequest("The body is not valid JSON: %v, at byte %d.", syntax, syntax.Offset)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if wrong.Field == "" {
			return identity.BadRequest("The body must be a JSON object.")
		}
		field := wrong.Field[strings.LastIndexByte(wrong.Field, '.')+1:]
		found, _, _ := strings.Cut(wrong.Value, " ")
		return identity.BadRequest("The field %s has a JSON %s where %s belongs.", field, found, jsonName(wrong.Type))
	}
	if name, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return identity.BadRequest("The field %s is unknown or read-only. Check its spelling.", identity.Clip(name, 64))
	}
	return identity.BadRequest("The body is not valid JSON.")
}

func jsonName(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	case reflect.Struct, reflect.Map:
		return "an object"
	}
	return "a whole number"
}

// WriteJSON answers with a value that must not be cached.
func WriteJSON[T any](w http.ResponseWriter, status int, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	setJSONHeaders(w.Header())
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // fails only if the client has left
	return nil
}

// WritePublic answers with something that anyone may cache for a minute.
func WritePublic(w http.ResponseWriter, contentType string, body []byte) {
	h := w.Header()
	h.Set("Content-Type", contentType)
	h.Set("Cache-Control", "public, max-age=60") // a new key must be published for longer than this before it signs
	h.Set("Vary", "Origin")
	h.Set("X-Content-Type-Options", "nosniff")
	_, _ = w.Write(body) // fails only if the client has left
}
