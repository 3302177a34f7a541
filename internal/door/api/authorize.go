package api

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/session"
)

// need is what a route asks of its caller. The zero value is nothing.
type need struct {
	Token      bool
	Player     bool   // not a service's token
	Cookies    bool   // the token may come in a cookie
	DashCookie bool   // in Dash's own, too
	ReadOnly   bool   // nothing changes, so another site may send the cookies by any method
	Scope      string // if not empty, the token must hold it
}

func (a *API) authorize(r *http.Request, n need) (*session.Caller, error) {
	if !n.Token {
		return nil, nil
	}
	caller, err := a.identify(r, n)
	if err == nil && n.Player {
		err = caller.RequirePlayerToken()
	}
	if err == nil && n.Scope != "" {
		err = caller.Require(n.Scope)
	}
	return caller, err
}

// identify checks the Bearer token, or without one the cookies, if allowed.
func (a *API) identify(r *http.Request, n need) (*session.Caller, error) {
	if raw, ok := httpkit.Bearer(r); ok {
		return a.Sessions.Check(r.Context(), raw)
	}
	var tokens []string
	if n.Cookies {
		tokens = httpkit.CookieValues(r, httpkit.SharedCookie, httpkit.FallbackCookie)
	}
	if n.DashCookie {
		tokens = append(httpkit.NewCookies(a.Config).Dash(r), tokens...)
	}
	if len(tokens) == 0 {
		return nil, identity.Errorf(identity.Unproven, "invalid_token", "No token was sent. Send one as \"Authorization: Bearer TOKEN\".")
	}
	if err := a.Router.RefuseCrossSite(r); err != nil && !n.ReadOnly {
		return nil, err
	}
	return a.Sessions.CheckFirst(r.Context(), tokens)
}

// clearDeadCookies signs out a browser whose cookies were refused. Another site cannot make it do so.
func (a *API) clearDeadCookies(w http.ResponseWriter, r *http.Request, refusal error) {
	if _, bearer := httpkit.Bearer(r); bearer || r.Header.Get("Cookie") == "" || a.Router.RefuseCrossSite(r) != nil {
		return
	}
	if kind := identity.AsError(refusal).Kind; kind == identity.Unproven || kind == identity.NotFound {
		httpkit.NewCookies(a.Config).Clear(w)
	}
}
