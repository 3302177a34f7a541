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

// RefuseCrossSite guards a change that a cookie authorises. Only this server's
// pages and Dash may make one.
func (rt *Router) RefuseCrossSite(r *http.Request) error {
	if header(r, "Origin") == rt.dashOrigin || new(http.CrossOriginProtection).Check(r) == nil {
		return nil
	}
	return identity.Errorf(identity.Forbidden, "cross_site_request", "Another site sent this request, so nothing was changed.")
}

// OpensSocket spots a WebSocket's handshake, also by the headers that remain when a proxy has removed Upgrade.
func OpensSocket(r *http.Request) bool {
	h := r.Header
	return strings.EqualFold(header(r, "Upgrade"), "websocket") || h["Sec-Websocket-Key"] != nil ||
		h["Sec-Websocket-Version"] != nil || header(r, "Sec-Fetch-Mode") == "websocket"
}

// header is Header.Get for a name that is canonical already.
func header(r *http.Request, name string) string {
	if values := r.Header[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}
