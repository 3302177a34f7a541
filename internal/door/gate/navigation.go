package gate

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
)

// Any page can make a browser ask for an address a thousand times, so only a page that a
// person opens in a tab starts a sign-in.

func (q request) navigates() bool { return httpkit.Navigates(q.Request, q.method) }

// maySignIn reports whether a request may take a step of the sign-in.
func maySignIn(r *http.Request, method string) bool {
	if httpkit.OpensSocket(r) {
		return false
	}
	return httpkit.FromProgram(r) || httpkit.OpensTab(r, method)
}

// startsSignIn reports whether a refusal is one that the visitor can get past by signing in right there.
func (q request) startsSignIn(refusal error) bool {
	return identity.Is(refusal, identity.Unproven) && httpkit.OpensTab(q.Request, q.method)
}
