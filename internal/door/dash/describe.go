package dash

import (
	"irondoor/internal/config"
	"irondoor/internal/door/openapi"
)

// describe adds the routes that other sites link to to the OpenAPI document.
// Dash's own pages are no part of the API.
func (wb *Web) describe() {
	page := func(about string) openapi.Body {
		return openapi.Body{Description: about, Content: openapi.File("text/html")}
	}
	add := func(r openapi.Route) {
		r.Responses[429] = page("Too many requests came from this address.")
		r.Responses[503] = page("The database is not available.")
		wb.Document.Add(r)
	}
	platform := openapi.Field{Name: "platform", About: "dash, or another of the operator's own sites."}

	add(openapi.Route{
		Route: "GET /v1/auth/microsoft/login", ID: "microsoftLogin", Tag: openapi.TagBrowser, Summary: "Sign in with Microsoft",
		About: "The browser comes back to the redirect or the platform with #authToken=…&expiresAt=…, or with ?loginError=….",
		Query: []openapi.Field{platform, {Name: "redirect", About: "An http or https URL on an allowed host."}},
		Responses: map[int]openapi.Body{
			302: {Description: "To Microsoft, or to Dash's sign-in page where that is not set up."}, 400: page("The redirect is not allowed."),
		},
	})
	add(openapi.Route{
		Route: "GET " + config.CallbackPath, ID: "microsoftCallback", Tag: openapi.TagBrowser, Summary: "Come back from Microsoft",
		About: "Only Microsoft sends a browser here. Success sets the cookies.",
		Query: []openapi.Field{{Name: "state"}, {Name: "code"}, {Name: "error"}},
		Responses: map[int]openapi.Body{
			200: page("It moves on with the token, or shows it if the sign-in named no destination."),
			302: {Description: "The sign-in failed: to its destination, with ?loginError=…."}, 403: page("It failed, and named no destination."),
		},
	})
	add(openapi.Route{
		Route: "GET /v1/auth/session/exchange", ID: "exchangeSession", Tag: openapi.TagBrowser, Summary: "Turn the cookie into a fresh token",
		About: "Single sign-on between the operator's own sites.", Security: []string{openapi.Cookie, openapi.Anyone}, Query: []openapi.Field{platform},
		Responses: map[int]openapi.Body{
			200: {Description: "For no platform, or an unknown one.", Content: openapi.JSON(exchanged{"eyJhbGciOiJFUzI1NiJ9.e30.…", 2592000, "2026-02-17T12:34:56Z"})},
			302: {Description: "To the platform with #authToken=…&expiresAt=…, or without a valid cookie to the sign-in."},
		},
	})
	add(openapi.Route{
		Route: "GET /v1/auth/service/exchange", ID: "exchangeForService", Tag: openapi.TagBrowser, Summary: "Sign in to a service",
		About: "After consent, the browser comes back with #authToken=…&expiresAt=…&service=…, or with ?loginError=….",
		Query: []openapi.Field{
			{Name: "service", Required: true, About: "The slug."}, {Name: "redirect", Required: true, About: "One of its redirect URLs."},
			{Name: "state", About: "Comes back unchanged."},
		},
		Responses: map[int]openapi.Body{
			302: {Description: "To the consent page."}, 400: page("A parameter is missing, or the redirect does not match."),
			403: page("The service is disabled, or does not use this flow."), 404: page("There is no such service."),
		},
	})
	add(openapi.Route{
		Route: "GET " + authorizePath, ID: "oauthAuthorize", Tag: openapi.TagOpenID, Summary: "Ask a player for a code",
		About: "The same parameters may be sent as a form by POST.",
		Query: []openapi.Field{
			{Name: "client_id", Required: true, About: "The service's slug."}, {Name: "redirect_uri", Required: true},
			{Name: "response_type", Required: true, About: "code."}, {Name: "scope", About: "Omitted means the service's permissions."},
			{Name: "state"}, {Name: "nonce"}, {Name: "code_challenge", About: "Required of a public service."}, {Name: "code_challenge_method", About: "S256."},
			{Name: "prompt", About: "none, or any of login, consent and select_account."}, {Name: "max_age", About: "Seconds since the sign-in."},
		},
		Responses: map[int]openapi.Body{
			200: page("The consent page."), 302: {Description: "To the redirect, with code or error, and state and iss."},
			303: {Description: "To the sign-in page."}, 400: page("The client is unknown, or the redirect does not match. An unverified service's errors also wait here for a click."),
			403: page("The service is disabled, or the player is not on its list."),
		},
	})
}
