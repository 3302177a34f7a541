package oidc

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/oauth"
)

const (
	grantCode    = "authorization_code"
	grantRefresh = "refresh_token"
	grantDevice  = "urn:ietf:params:oauth:grant-type:device_code"
)

func (e *Endpoints) token(c call) error {
	grant, err := c.require("grant_type")
	if err != nil {
		return err
	}
	parameter, known := map[string]string{grantCode: "code", grantRefresh: "refresh_token", grantDevice: "device_code"}[grant]
	if !known {
		return oauth.Errorf("unsupported_grant_type", "The grant_type must be %s, %s or %s.", grantCode, grantRefresh, grantDevice)
	}
	proof, err := c.require(parameter)
	if err != nil {
		return err
	}

	var tokens oauth.Tokens
	switch from, verifier := e.Router.Client(c.Request), c.form.Get("code_verifier"); grant {
	case grantCode:
		tokens, err = e.Provider.RedeemCode(c.Context(), c.service, proof, c.form.Get("redirect_uri"), verifier, from)
	case grantRefresh:
		tokens, err = e.Provider.Refresh(c.Context(), c.service, proof, c.form.Get("scope"))
	case grantDevice:
		tokens, err = e.Provider.PollDevice(c.Context(), c.service, proof, verifier, from)
	}
	if err != nil {
		return err
	}
	return httpkit.WriteJSON(c.w, http.StatusOK, tokens)
}
