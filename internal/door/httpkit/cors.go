package httpkit

import (
	"net/http"
	"strings"

	"irondoor/internal/identity"
)

// crossOrigin lets any site call without cookies, and Dash with them. It
// reports whether it has answered a preflight.
func (rt *Router) crossOrigin(w http.ResponseWriter, r *http.Request, methods []string) bool {
	origin := header(r, "Origin")
	if origin == "" {
		return false
	}
	h := w.Header()
	h.Set("Vary", "Origin")
	h.Set("Access-Control-Allow-Origin", "*")
	if origin == rt.dashOrigin {
		h.Set("Access-Control-Allow-Origin", origin)
		h.Set("Access-Control-Allow-Credentials", "true")
	}
	if r.Method != http.MethodOptions || header(r, "Access-Control-Request-Method") == "" || len(methods) == 0 {
		h.Set("Access-Control-Expose-Headers", "Retry-After, WWW-Authenticate")
		return false
	}
	h.Set("Access-Control-Allow-Methods", strings.Join(methods, ", "))
	h.Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
	h.Set("Access-Control-Max-Age", "7200")
	w.WriteHeader(http.StatusNoContent)
	return true
}

// ErrCrossSite refuses a request that a page of another origin has sent with the player's cookie.
var ErrCrossSite = identity.Errorf(identity.Forbidden, "cross_site_request",
	"Another site sent this request, so nothing was changed.")

// RefuseCrossSite guards a change that a cookie authorises. Only this server's
// pages and Dash may make one.
func (rt *Router) RefuseCrossSite(r *http.Request) error {
	if header(r, "Origin") == rt.dashOrigin || new(http.CrossOriginProtection).Check(r) == nil {
		return nil
	}
	return ErrCrossSite
}

// header is Header.Get for a name that is canonical already.
func header(r *http.Request, name string) string {
	if values := r.Header[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}
