package gate

import (
	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// This file is the one check that the proxy and both forward-auth routes make.

var errSignedOut error = identity.Errorf(identity.Unproven, "invalid_token", "You are not signed in to this site. Load its page again to sign in.")

// admit returns who may pass with this request, and what they have shown.
func (g *Gate) admit(q request) (*registry.Visitor, registry.Credential, error) {
	visitor, shown, err := g.identify(q)
	switch {
	case err == nil:
		q.state.Passed.Inc()
	case identity.Is(err, identity.Unproven) || identity.Is(err, identity.Forbidden):
		q.state.Refused.Inc()
	default:
		q.state.Unavailable.Inc()
	}
	return visitor, shown, err
}

// identify tries the site's cookies, and without one that counts the Bearer token.
func (g *Gate) identify(q request) (*registry.Visitor, registry.Credential, error) {
	visitor, shown, err := g.byCookie(q)
	if identity.Is(err, identity.Unproven) {
		return g.byToken(q, err)
	}
	if err == nil && !q.mayUseCookie() {
		visitor, shown, err = g.byToken(q, httpkit.ErrCrossSite)
		if identity.Is(err, identity.Unproven) { // the token was the site's own
			return nil, shown, httpkit.ErrCrossSite
		}
	}
	return visitor, shown, err
}

func (g *Gate) byCookie(q request) (*registry.Visitor, registry.Credential, error) {
	refusal := errSignedOut
	for _, value := range httpkit.CookieValues(q.Request, q.cookies().Name(q.state.cookie)) {
		if len(value) != identity.SecretLength {
			continue
		}
		shown := registry.Credential{Value: value}
		visitor, err := g.gates.Admit(q.Context(), q.site, shown, q.from)
		if !identity.Is(err, identity.Unproven) {
			return visitor, shown, err
		}
		refusal = err
	}
	return nil, registry.Credential{}, refusal
}

// byToken returns withoutOne if the request has no Bearer token.
func (g *Gate) byToken(q request, withoutOne error) (*registry.Visitor, registry.Credential, error) {
	token, bearer := httpkit.Bearer(q.Request)
	if !bearer {
		return nil, registry.Credential{}, withoutOne
	}
	shown := registry.Credential{Value: token, Bearer: true}
	visitor, err := g.gates.Admit(q.Context(), q.site, shown, q.from)
	return visitor, shown, err
}
