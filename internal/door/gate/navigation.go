package gate

import (
	"net/http"
	"slices"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
)

// This file tells what a browser wants an answer for. Any page can make it ask for an
// address a thousand times, so only a page that a person opens starts a sign-in.

// navigates reports whether a person will see the answer. A tile or a script's request
// cannot follow a redirect to the sign-in.
func navigates(h http.Header, method string) bool {
	if mode := h.Get("Sec-Fetch-Mode"); mode != "" {
		return mode == "navigate"
	}
	return method == http.MethodGet && h.Get("Upgrade") == "" && strings.Contains(h.Get("Accept"), "text/html")
}

// framed reports whether a browser wants the answer for a frame, in which no sign-in can take place.
func framed(r *http.Request) bool {
	return slices.Contains([]string{"iframe", "frame", "embed", "object", "fencedframe"}, r.Header.Get("Sec-Fetch-Dest"))
}

func (q request) navigates() bool { return navigates(q.Header, q.method) }

// opensTab reports whether a navigation is neither for a frame, nor one that a page has
// asked the browser to fetch ahead.
func opensTab(r *http.Request, method string) bool {
	return navigates(r.Header, method) && !framed(r) && r.Header["Sec-Purpose"] == nil
}

// maySignIn reports whether a request may take a step of the sign-in.
func maySignIn(r *http.Request, method string) bool {
	if httpkit.OpensSocket(r) {
		return false
	}
	// Otherwise every browser sends Accept. A program without it follows no page's orders.
	isProgram := r.Header["Accept"] == nil && r.Header["Sec-Fetch-Mode"] == nil && r.Header["Sec-Fetch-Dest"] == nil
	return isProgram || opensTab(r, method)
}

// startsSignIn reports whether a refusal is one that the visitor can get past by signing in right there.
func (q request) startsSignIn(refusal error) bool {
	return identity.Is(refusal, identity.Unproven) && opensTab(q.Request, q.method)
}
