package oidc

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
)

func (e *Endpoints) introspect(c call) error {
	if c.service.Public { // RFC 7662 §2.1
		return identity.Errorf(identity.Unproven, "invalid_client", "Introspection needs a client secret. A public service can use /auth/verify.")
	}
	raw, err := c.require("token")
	if err != nil {
		return err
	}
	about, err := e.Provider.Introspect(c.Context(), c.service, raw)
	if err != nil {
		return err
	}
	return httpkit.WriteJSON(c.w, http.StatusOK, about)
}

func (e *Endpoints) revoke(c call) error {
	raw, err := c.require("token")
	if err != nil {
		return err
	}
	c.w.Header().Set("Cache-Control", "no-store")
	return e.Provider.Revoke(c.Context(), c.service, raw)
}

// userInfo takes its token from the header or a form (RFC 6750 §2.1, §2.2).
func (e *Endpoints) userInfo(w http.ResponseWriter, r *http.Request) error {
	raw, bearer := httpkit.Bearer(r)
	if r.Method == http.MethodPost {
		form, err := httpkit.ReadForm(w, r)
		switch {
		case err != nil:
			return err
		case bearer && form.Has("access_token"):
			return identity.BadRequest("Send the token in the header or in the form, not both.")
		case !bearer:
			raw = form.Get("access_token")
		}
	}
	if raw == "" {
		return identity.Errorf(identity.Unproven, "invalid_token", "No access token was sent.")
	}
	info, err := e.Provider.UserInfo(r.Context(), raw)
	if err != nil {
		return err
	}
	return httpkit.WriteJSON(w, http.StatusOK, info)
}
