package httpkit

import (
	"net/http"
	"net/url"
	"strings"

	"irondoor/internal/identity"
)

// ReadForm returns the fields of a small URL-encoded body.
func ReadForm(w http.ResponseWriter, r *http.Request) (url.Values, error) {
	body, err := ReadBody(w, r, SmallBody)
	if err != nil {
		return nil, err
	}
	form, err := url.ParseQuery(string(body))
	if err != nil {
		return nil, identity.BadRequest("The body is not a URL-encoded form.")
	}
	return form, nil
}

// Redirect sends the browser to exactly location, which may carry a token.
func Redirect(w http.ResponseWriter, status int, location string) error {
	w.Header().Set("Location", location)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.WriteHeader(status)
	return nil
}

// Params encodes pairs of a name and a value in their order, and leaves out
// those whose value is empty. Spaces are %20, which every decoder reads.
func Params(pairs ...string) string {
	var fields []string
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			fields = append(fields, pairs[i]+"="+strings.ReplaceAll(url.QueryEscape(pairs[i+1]), "+", "%20"))
		}
	}
	return strings.Join(fields, "&")
}

// WithQuery adds Params to a URL that has no fragment, and keeps its own query.
func WithQuery(target string, pairs ...string) string {
	switch query := Params(pairs...); {
	case query == "":
		return target
	case strings.Contains(target, "?"):
		return target + "&" + query
	default:
		return target + "?" + query
	}
}
