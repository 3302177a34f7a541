package dash

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/signin"
	"irondoor/internal/view"
)

type exchanged struct {
	AccessToken string `json:"accessToken"`
	ExpiresIn   int64  `json:"expiresIn"`
	ExpiresAt   string `json:"expiresAt"`
}

// exchange is single sign-on: it turns the shared cookie into a fresh token.
func (d *Dash) exchange(w http.ResponseWriter, r *http.Request) error {
	to := signin.Destination{URL: d.Config.Platforms[r.URL.Query().Get("platform")]}
	lease, scopes, err := d.renew(w, r)
	switch {
	case identity.Is(err, identity.Unproven) || identity.Is(err, identity.Forbidden): // the latter for a service's token
		return d.startMicrosoft(w, r, to)
	case err != nil:
		return err
	case to.URL != "":
		location, err := d.handOn(to.URL, lease, scopes)
		if err != nil {
			return err
		}
		return httpkit.Redirect(w, http.StatusFound, location)
	}
	issued, err := d.Sessions.Mint(lease, scopes.Without(identity.ScopeAccountManage))
	if err != nil {
		return err
	}
	return httpkit.WriteJSON(w, http.StatusOK, exchanged{issued.Token, issued.ExpiresIn, view.Time(issued.ExpiresAt)})
}

// renew extends the shared cookie's session, and returns the scopes that this
// browser holds in it.
func (d *Dash) renew(w http.ResponseWriter, r *http.Request) (session.Lease, identity.Scopes, error) {
	caller, err := d.Sessions.CheckFirst(r.Context(), httpkit.CookieValues(r, httpkit.SharedCookie, httpkit.FallbackCookie))
	if err != nil {
		return session.Lease{}, nil, err
	}
	dash, err := d.Visitor(r)
	if err != nil {
		return session.Lease{}, nil, err
	}
	lease, err := d.Sessions.Renew(r.Context(), caller)
	// A sibling host can plant the shared cookie, so Dash's counts only for its own session.
	if err != nil || dash == nil || dash.SessionID != caller.SessionID {
		return lease, caller.Scopes.Without(identity.ScopeAccountManage), err
	}
	_, err = d.setCookies(w, lease, dash.Scopes)
	return lease, dash.Scopes, err
}
