package dash

import (
	"irondoor/internal/config"
	"irondoor/internal/door/openapi"
)

// describe adds the routes that other sites link to to the OpenAPI document.
// Dash's own pages are no part of the API.
func (d *Dash) describe() {
	platform := openapi.Field{Name: "platform", About: "dash, or another of the operator's own sites."}

	d.Document.AddPage(openapi.Route{
		Route: "GET /v1/auth/microsoft/login", ID: "microsoftLogin", Tag: openapi.TagBrowser, Summary: "Sign in with Microsoft",
		About: "The browser comes back to the redirect or the platform with #authToken=…&expiresAt=…, or with ?loginError=….",
		Query: []openapi.Field{platform, {Name: "redirect", About: "An http or https URL on an allowed host."}},
		Responses: map[int]openapi.Body{
			302: {Description: "To Microsoft, or to Dash's sign-in page where that is not set up."}, 400: openapi.Page("The redirect is not allowed."),
		},
	})
	d.Document.AddPage(openapi.Route{
		Route: "GET " + config.CallbackPath, ID: "microsoftCallback", Tag: openapi.TagBrowser, Summary: "Come back from Microsoft",
		About: "Only Microsoft sends a browser here. Success sets the cookies.",
		Query: []openapi.Field{{Name: "state"}, {Name: "code"}, {Name: "error"}},
		Responses: map[int]openapi.Body{
			200: openapi.Page("It moves on with the token, or shows it if the sign-in named no destination."),
			302: {Description: "The sign-in failed: to its destination, with ?loginError=…."}, 403: openapi.Page("It failed, and named no destination."),
		},
	})
	d.Document.AddPage(openapi.Route{
		Route: "GET /v1/auth/session/exchange", ID: "exchangeSession", Tag: openapi.TagBrowser, Summary: "Turn the cookie into a fresh token",
		About: "Single sign-on between the operator's own sites.", Security: []string{openapi.Cookie, openapi.Anyone}, Query: []openapi.Field{platform},
		Responses: map[int]openapi.Body{
			200: {Description: "For no platform, or an unknown one.", Content: openapi.JSON(exchanged{"eyJhbGciOiJFUzI1NiJ9.e30.…", 2592000, "2026-02-17T12:34:56Z"})},
			302: {Description: "To the platform with #authToken=…&expiresAt=…, or without a valid cookie to the sign-in."},
		},
	})
	d.Document.AddPage(openapi.Route{
		Route: "GET /v1/auth/service/exchange", ID: "exchangeForService", Tag: openapi.TagBrowser, Summary: "Sign in to a service",
		About: "After consent, the browser comes back with #authToken=…&expiresAt=…&service=…, or with ?loginError=….",
		Query: []openapi.Field{
			{Name: "service", Required: true, About: "The slug."}, {Name: "redirect", Required: true, About: "One of its redirect URLs."},
			{Name: "state", About: "Comes back unchanged."},
		},
		Responses: map[int]openapi.Body{
			302: {Description: "To the consent page."}, 400: openapi.Page("A parameter is missing, or the redirect does not match."),
			403: openapi.Page("The service is disabled, or does not use this flow."), 404: openapi.Page("There is no such service."),
		},
	})
}
