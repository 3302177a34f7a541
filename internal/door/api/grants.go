package api

import (
	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/view"
)

type serviceTokenRequest struct {
	Service  string `json:"service" jsonschema:"The slug."`
	Redirect string `json:"redirect"`
}

type serviceTokenResponse struct {
	AccessToken string              `json:"accessToken"`
	ExpiresIn   int64               `json:"expiresIn" jsonschema:"Seconds."`
	ExpiresAt   string              `json:"expiresAt"`
	Permissions []string            `json:"permissions"`
	Service     view.ServiceSummary `json:"service"`
	User        userReference       `json:"user"`
}

type userReference struct {
	ID identity.UUID `json:"id"`
}

type consentResponse struct {
	Service         view.ServiceSummary `json:"service"`
	Description     string              `json:"description"`
	RedirectHost    string              `json:"redirectHost" jsonschema:"Where the player returns to."`
	Permissions     []string            `json:"permissions"`
	PermissionTexts map[string]string   `json:"permissionTexts" jsonschema:"Each permission in plain words."`
	Consented       bool                `json:"consented" jsonschema:"An earlier consent covers this, so the player need not be asked."`
}

func (a *API) addGrants() {
	summary := view.OfServiceSummary(exampleService())
	refusals := func(more ...string) failures {
		return failures{
			400: {"invalid_request", "invalid_redirect"}, 404: {"unknown_service"}, 429: {"too_many_sessions"},
			403: append([]string{"insufficient_scope", "not_listed", "banned_in_game", "player_denied", "service_disabled", "flow_not_allowed"}, more...),
		}
	}
	add(a, route[serviceTokenRequest, serviceTokenResponse]{
		operation: operation{
			Route: "POST /v1/auth/service/token", ID: "issueServiceToken", Tag: openapi.TagServices, Needs: need{Token: true, Player: true}, Limited: true,
			Summary: "Get a token for a service",
			About: "The caller's token must hold all the service's permissions. With account:manage it serves any service and records " +
				"the consent. Any other serves only the operator's own services, and what it buys ends with its session.",
			Errors: refusals("consent_required"),
		},
		Request:  serviceTokenRequest{summary.Slug, exampleRedirect},
		Response: serviceTokenResponse{exampleToken, 2592000, exampleExpiry, exampleScopes(), summary, userReference{exampleUUID}},
		Handle:   a.serviceToken,
	})
	add(a, route[none, consentResponse]{
		operation: operation{
			Route: "GET /v1/auth/service/consent", ID: "getConsent", Tag: openapi.TagServices, Needs: manage(),
			Summary: "Get what a consent page shows", About: "For a Dash that is hosted elsewhere.",
			Query:  []openapi.Field{{Name: "service", About: "The slug.", Required: true}, {Name: "redirect", About: "One of its redirect URLs.", Required: true}},
			Errors: refusals(),
		},
		Response: consentResponse{summary, "", "map.example.org", exampleScopes(), map[string]string{"profile:read": "See your Minecraft profile"}, false},
		Handle:   a.consent,
	})
	add(a, route[none, list[view.Grant]]{
		operation: operation{
			Route: "GET /v1/profile/grants", ID: "listGrants", Tag: openapi.TagAccount, Needs: manage(),
			Summary: "List consents", About: "Newest first.",
		},
		Response: list[view.Grant]{[]view.Grant{exampleGrant()}},
		Handle: func(c call, _ none) (list[view.Grant], error) {
			grants, err := a.DB.Grants(c.ctx, c.caller.Player.ID)
			return list[view.Grant]{view.Each(grants, view.OfGrant)}, err
		},
	})
	add(a, route[none, none]{
		operation: operation{
			Route: "DELETE /v1/profile/grants/{slug}", ID: "withdrawGrant", Tag: openapi.TagAccount, Needs: manage(),
			Summary: "Withdraw a consent", About: "The player's sessions at that service end.", Errors: failures{404: {"not_found", "unknown_service"}},
		},
		Handle: func(c call, _ none) (none, error) {
			return none{}, a.Registry.Withdraw(c.ctx, c.caller.Player.ID, c.PathValue("slug"))
		},
	})
}

func (a *API) serviceToken(c call, in serviceTokenRequest) (serviceTokenResponse, error) {
	req, err := a.Registry.Exchange(c.ctx, in.Service, in.Redirect)
	if err != nil {
		return serviceTokenResponse{}, err
	}
	issued, err := a.Registry.Issue(c.ctx, c.caller, req, a.Router.Client(c.Request))
	return serviceTokenResponse{
		issued.Token, issued.ExpiresIn, view.Time(issued.ExpiresAt), issued.Scopes,
		view.OfServiceSummary(req.Service), userReference{c.caller.Player.ID},
	}, err
}

func (a *API) consent(c call, _ none) (consentResponse, error) {
	query := c.URL.Query()
	req, err := a.Registry.Exchange(c.ctx, query.Get("service"), query.Get("redirect"))
	if err != nil {
		return consentResponse{}, err
	}
	texts := map[string]string{}
	for _, scope := range req.Scopes {
		texts[scope] = a.Config.Catalogue.Describe(scope)
	}
	consented, err := a.Registry.Consented(c.ctx, c.caller, req)
	return consentResponse{
		view.OfServiceSummary(req.Service), req.Service.Description, registry.ReturnsTo(req.Redirect), req.Scopes, texts, consented,
	}, err
}
