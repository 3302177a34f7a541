package gate

import (
	"net/http"
	"strings"

	"golang.org/x/net/http/httpguts"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
)

// This file refuses a request line that could name another host to a site's server, which
// may serve several (RFC 9112 §3.2).

var errNoPath error = identity.BadRequest("The request must name a path on this site, which starts with a slash.")

// requireRequestLine also refuses spaces, which HTTP/2 can carry, and which part the line in HTTP/1.1.
func requireRequestLine(method, target string) error {
	isToken := httpguts.ValidHeaderFieldName(method)
	if !isToken || !strings.HasPrefix(target, "/") || strings.Contains(target, " ") {
		return errNoPath
	}
	return nil
}

// RefuseStrayChecks stands before all that a listener serves. If a visitor's target is no
// path, Caddy sends its question to that target, and would take any 200 there for a yes.
func RefuseStrayChecks(front httpkit.Front) httpkit.Front { return strayChecks{front} }

type strayChecks struct{ httpkit.Front }

func (s strayChecks) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !strings.HasPrefix(r.RequestURI, "/") && fromProxy(r) {
		s.Refuse(w, r, errNoPath)
		return
	}
	s.Front.ServeHTTP(w, r)
}
