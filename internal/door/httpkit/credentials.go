package httpkit

import (
	"net/http"
	"strings"
)

// The cookies that may hold a player token, in the order in which they are read.
const (
	SharedCookie   = "uebliche_token"
	FallbackCookie = "auth_token"
)

// Bearer returns the token of the Authorization header, and whether the header
// uses that scheme (RFC 6750 §2.1).
func Bearer(r *http.Request) (string, bool) {
	scheme, token, _ := strings.Cut(header(r, "Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return "", false
	}
	return strings.TrimSpace(token), true
}

// CookieValues returns the non-empty values of the named cookies, in the order
// of the names. A sibling host can leave a second cookie of the same name.
func CookieValues(r *http.Request, names ...string) []string {
	const mostOfOneName = 3 // each may cost a signature check
	var values []string
	for _, name := range names {
		cookies := r.CookiesNamed(name)
		for _, cookie := range cookies[:min(len(cookies), mostOfOneName)] {
			if cookie.Value != "" {
				values = append(values, cookie.Value)
			}
		}
	}
	return values
}
