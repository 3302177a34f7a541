package api

import (
	"net/http"

	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/view"
)

type verificationRequest struct {
	Level identity.Level `json:"verificationLevel" jsonschema:"unverified, verified or original."`
}

func (a *API) addServices() {
	example, withSecret := view.OfService(exampleService()), view.OfServiceWithSecret(exampleService(), "hY3k…")
	const adminsOnly = "It needs an admin if the service has a site, " +
		"or has groups or the level original and its owner set it up as an admin."
	unknown := []string{"unknown_service"}
	badDraft := []string{"invalid_request", "invalid_redirect", "invalid_scope", "unknown_group"}
	add(a, route[registry.Draft, view.Service]{
		operation: operation{
			Route: "POST /v1/services", ID: "createService", Tag: openapi.TagServices, Needs: manage(), Strict: true, Limited: true,
			Status: http.StatusCreated, Summary: "Register a service",
			About:  "The secret is shown this once. Unknown fields are refused. Given allowedPlayers, access defaults to listed.",
			Errors: failures{400: badDraft, 403: {"registration_closed", "slug_reserved", "admin_required", "shell_required"}, 409: {"slug_taken", "site_taken", "too_many_services"}, 429: {"too_many_changes"}},
		},
		Request:  registry.Draft{Slug: &example.Slug, Name: &example.Name, RedirectURLs: example.RedirectURLs, Permissions: example.Permissions},
		Response: withSecret,
		Handle: func(c call, d registry.Draft) (view.Service, error) {
			return saved(a.Registry.Create(c.ctx, a.actor(c), d))
		},
	})
	add(a, route[none, paged[view.Service]]{
		operation: operation{
			Route: "GET /v1/services", ID: "listServices", Tag: openapi.TagServices, Needs: manage(),
			Summary: "List services", About: "The caller's own, or all for an admin, by slug.",
			Query: pageParameters(maxLimit), Errors: failures{400: {"invalid_request"}},
		},
		Response: paged[view.Service]{Items: []view.Service{example}},
		Handle:   a.listServices,
	})
	add(a, route[none, view.Service]{
		operation: operation{
			Route: "GET /v1/services/{slug}", ID: "getService", Tag: openapi.TagServices, Needs: manage(),
			Summary: "Get a service", About: "To anyone but its owner and the admins, it does not exist.", Errors: failures{404: unknown},
		},
		Response: example,
		Handle: func(c call, _ none) (view.Service, error) {
			s, err := a.Registry.Get(c.ctx, a.actor(c), c.PathValue("slug"))
			return view.OfService(s), err
		},
	})
	add(a, route[registry.Draft, view.Service]{
		operation: operation{
			Route: "PATCH /v1/services/{slug}", ID: "changeService", Tag: openapi.TagServices, Needs: manage(), Strict: true, Limited: true,
			Summary: "Change a service",
			About: "Omitted fields stay, but allowedPlayers without access makes the service members-only. An owner's change of name or redirect URLs resets the verification. " +
				"Sessions end if their player loses access, or if a permission or flow that they hold is taken away. " + adminsOnly,
			Errors: failures{400: badDraft, 403: {"admin_required", "shell_required"}, 404: unknown, 409: {"site_taken"}, 429: {"too_many_changes"}},
		},
		Request:  registry.Draft{Name: &example.Name},
		Response: example,
		Handle: func(c call, d registry.Draft) (view.Service, error) {
			return saved(a.Registry.Update(c.ctx, a.actor(c), c.PathValue("slug"), d))
		},
	})
	add(a, route[none, none]{
		operation: operation{
			Route: "DELETE /v1/services/{slug}", ID: "deleteService", Tag: openapi.TagServices, Needs: manage(),
			Summary: "Delete a service",
			About:   "Its sessions end. If anyone but its owner signed in to it, no other player ever gets its slug. " + adminsOnly,
			Errors:  failures{403: {"admin_required"}, 404: unknown},
		},
		Handle: func(c call, _ none) (none, error) {
			return none{}, a.Registry.Delete(c.ctx, a.actor(c), c.PathValue("slug"))
		},
	})
	add(a, route[none, view.Service]{
		operation: operation{
			Route: "POST /v1/services/{slug}/secret", ID: "newSecret", Tag: openapi.TagServices, Needs: manage(), Limited: true,
			Summary: "Make a new secret", About: "The old one stops working at once. " + adminsOnly,
			Errors: failures{400: {"invalid_request"}, 403: {"admin_required"}, 404: unknown, 429: {"too_many_changes"}},
		},
		Response: withSecret,
		Handle: func(c call, _ none) (view.Service, error) {
			return saved(a.Registry.NewSecret(c.ctx, a.actor(c), c.PathValue("slug")))
		},
	})
	add(a, route[verificationRequest, view.Service]{
		operation: operation{
			Route: "PUT /v1/services/{slug}/verification", ID: "verifyService", Tag: openapi.TagServices, Needs: manage(), Strict: true,
			Summary: "Set a service's verification", About: "Admins only.", Errors: failures{403: {"admin_required"}, 404: unknown},
		},
		Request:  verificationRequest{identity.LevelUnverified},
		Response: example,
		Handle: func(c call, in verificationRequest) (view.Service, error) {
			return saved(a.Registry.Verify(c.ctx, a.actor(c), c.PathValue("slug"), in.Level))
		},
	})
}

func (a *API) actor(c call) identity.Actor { return a.Sessions.Actor(c.caller) }

func saved(s registry.Saved, err error) (view.Service, error) {
	return view.OfServiceWithSecret(s.Service, s.Secret), err
}

func (a *API) listServices(c call, _ none) (paged[view.Service], error) {
	page, err := c.page(maxLimit)
	if err != nil {
		return paged[view.Service]{}, err
	}
	services, next, err := a.DB.ManagedServicesInFull(c.ctx, a.actor(c), page)
	return paged[view.Service]{view.Each(services, view.OfService), next}, err
}
