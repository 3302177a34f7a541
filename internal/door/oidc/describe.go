package oidc

import (
	"net/http"

	"irondoor/internal/door/openapi"
	"irondoor/internal/oauth"
	"irondoor/internal/token"
)

const (
	exampleUUID   = "5627dd98-e6be-4c21-b8a8-e92344183641"
	exampleToken  = "eyJhbGciOiJFUzI1NiJ9.e30.…"
	exampleSecret = "n4Xk…"
)

// describe adds the routes to the OpenAPI document.
func (e *Endpoints) describe() {
	errorShape := openapi.JSON(errorBody{})
	add := func(r openapi.Route, success openapi.Content, failures openapi.Failures) {
		failures[http.StatusServiceUnavailable] = []string{"temporarily_unavailable"}
		r.Tag = openapi.TagOpenID
		r.Responses = openapi.Responses(http.StatusOK, success, failures, func(code string) openapi.Content {
			return openapi.Like(errorShape, errorBody{code, "What happened, and what to do."})
		})
		e.Document.Add(r)
	}
	fromClient := func(r openapi.Route, example map[string]string, fields []openapi.Field, success openapi.Content, refusals ...string) {
		r.Security = []string{openapi.Client, openapi.Anyone}
		r.Request = openapi.Form(example, append(fields,
			openapi.Field{Name: "client_id", About: "The service's slug, unless it is sent by Basic."},
			openapi.Field{Name: "client_secret", About: "Likewise. A public service has none."})...)
		add(r, success, openapi.Failures{400: append([]string{"invalid_request"}, refusals...), 401: {"invalid_client"}, 429: {"temporarily_unavailable"}})
	}
	origin := e.Config.Origin

	add(openapi.Route{
		Route: "GET " + discoveryPath, ID: "discover", Summary: "Get the provider's metadata", About: "Most apps need only this, a client ID and a secret.",
	}, openapi.JSON(e.metadata()), openapi.Failures{405: {"invalid_request"}})

	fromClient(openapi.Route{
		Route: "POST " + tokenPath, ID: "oauthToken", Summary: "Trade a code or a refresh token for tokens",
		About: "Each refresh returns a new refresh token. A replayed code, or a refresh token used again after 10 seconds, ends its session.",
	}, map[string]string{"grant_type": grantCode, "code": exampleSecret, "redirect_uri": "https://map.example.org/callback"}, []openapi.Field{
		{Name: "grant_type", Required: true, About: grantCode + ", " + grantRefresh + " or " + grantDevice + "."},
		{Name: "code"}, {Name: "redirect_uri", About: "The one that the code was issued for."}, {Name: "code_verifier", About: "If a challenge was sent."},
		{Name: "refresh_token"}, {Name: "scope", About: "Narrows a refreshed access token."}, {Name: "device_code"},
	}, openapi.JSON(oauth.Tokens{AccessToken: exampleToken, TokenType: "Bearer", ExpiresIn: 3600, Scope: "openid profile", IDToken: exampleToken}),
		"invalid_grant", "invalid_scope", "unsupported_grant_type", "authorization_pending", "slow_down", "access_denied", "expired_token")

	const userCode = "WDJB-MJHT"
	fromClient(openapi.Route{
		Route: "POST " + devicePath, ID: "oauthDevice", Summary: "Start the device flow", About: "Show the user code, and poll the token endpoint.",
	}, map[string]string{"client_id": "launcher", "scope": "openid profile"}, []openapi.Field{
		{Name: "scope", About: "Omitted means the service's permissions."}, {Name: "code_challenge"}, {Name: "code_challenge_method", About: "S256."},
	}, openapi.JSON(e.deviceResponse(exampleSecret, userCode)), "invalid_scope", "unauthorized_client")

	tokenField := []openapi.Field{{Name: "token", Required: true, About: "An access token or a refresh token."}}
	fromClient(openapi.Route{
		Route: "POST " + introspectPath, ID: "oauthIntrospect", Summary: "Ask whether a token is live", About: "Another service's token is inactive. It needs a secret.",
	}, map[string]string{"token": exampleToken}, tokenField, openapi.JSON(oauth.Introspection{
		Active: true, Scope: "openid", ClientID: "map", Username: "Steve", TokenType: "Bearer", ExpiresAt: 1768743296, IssuedAt: 1768739696,
		Subject: exampleUUID, Audience: "map", Issuer: origin,
	}))
	fromClient(openapi.Route{
		Route: "POST " + revokePath, ID: "oauthRevoke", Summary: "End a token's session", About: "An unknown token, or another service's, is answered alike.",
	}, map[string]string{"token": exampleToken}, tokenField, nil)

	for _, variant := range [][2]string{{"GET", "oauthUserInfo"}, {"POST", "oauthUserInfoByPost"}} {
		add(openapi.Route{
			Route: variant[0] + " " + userInfoPath, ID: variant[1], Security: []string{openapi.Bearer}, Scope: "openid",
			Summary: "Get the player's claims by " + variant[0], About: "The scopes profile, email and groups add theirs.",
		}, openapi.JSON(token.UserInfo{Subject: exampleUUID, Username: "Steve", Name: "Steve", Picture: origin + "/v1/players/" + exampleUUID + "/face.png"}),
			openapi.Failures{401: {"invalid_token"}, 403: {"insufficient_scope"}})
	}
	for _, variant := range [][4]string{{".png", "oauthQRImage", "a picture", "image/png"}, {".txt", "oauthQRText", "text", "text/plain"}} {
		add(openapi.Route{
			Route: "GET " + oauth.QRPath + variant[0], ID: variant[1], Summary: "Get a device's QR code as " + variant[2], About: "It holds verification_uri_complete.",
			Query: []openapi.Field{{Name: "user_code", Required: true}},
		}, openapi.File(variant[3]), openapi.Failures{400: {"invalid_request"}, 429: {"temporarily_unavailable"}})
	}
}
