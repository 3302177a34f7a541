package api

import (
	"io"
	"net/http"

	"irondoor/internal/account"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/view"
)

func manage() need { return need{Token: true, Scope: identity.ScopeAccountManage} }

func (a *API) addAccount() {
	sessions := []view.Session{{
		ID: exampleID, Method: identity.MethodMicrosoft, Scopes: exampleScopes(), CreatedAt: exampleTime,
		ExpiresAt: exampleExpiry, IP: "192.0.2.7", UserAgent: "Mozilla/5.0", ProfileName: exampleName,
	}}
	add(a, route[none, paged[view.Session]]{
		operation: operation{
			Route: "GET /v1/profile/sessions", ID: "listSessions", Tag: openapi.TagAccount, Needs: manage(),
			Summary: "List live sessions", About: "Of every kind, newest first.",
			Query: pageParameters(defaultLimit), Errors: failures{400: {"invalid_request"}},
		},
		Response: paged[view.Session]{Items: sessions},
		Handle:   a.listSessions,
	})
	add(a, route[none, none]{
		operation: operation{
			Route: "DELETE /v1/profile/sessions/{id}", ID: "endSession", Tag: openapi.TagAccount, Needs: manage(),
			Summary: "End a session", About: "Its tokens stop working.", Errors: failures{404: {"not_found"}},
		},
		Handle: a.endSession,
	})
	add(a, route[none, none]{
		operation: operation{
			Route: "DELETE /v1/profile/sessions", ID: "endAllSessions", Tag: openapi.TagAccount, Needs: manage(),
			Summary: "End every session", About: "The caller's own ends too.",
		},
		Handle: func(c call, _ none) (none, error) { return none{}, a.Sessions.EndAll(c.ctx, c.caller.Player.ID) },
	})
	add(a, route[none, account.Export]{
		operation: operation{
			Route: "GET /v1/profile/export", ID: "exportAccount", Tag: openapi.TagAccount, Needs: manage(),
			Summary: "Export the player's data", About: "Everything that is stored of them.",
		},
		Response: account.Export{
			ExportedAt: exampleTime, Sessions: sessions,
			Grants: []view.Grant{exampleGrant()}, Services: []view.Service{}, Groups: []string{identity.Everyone}, Audit: []view.AuditEntry{},
			Player: view.Player{UserID: exampleUUID, Name: exampleName, CreatedAt: exampleTime, LastSignInAt: exampleTime},
		},
		Stream: func(c call, to io.Writer) error { return a.Accounts.Export(c.ctx, c.caller.Player.ID, to) },
	})
	add(a, route[none, none]{
		operation: operation{
			Route: "DELETE /v1/profile/self", ID: "eraseAccount", Tag: openapi.TagAccount, Needs: manage(),
			Summary: "Erase the player's data", About: "A ban outlives this, and spent join tokens stay spent.",
			Errors: failures{409: {"owns_services"}},
		},
		Handle: func(c call, _ none) (none, error) { return none{}, a.Accounts.Erase(c.ctx, c.caller.Player.ID) },
	})
	a.addRaw(operation{
		Route: "GET /v1/players/{uuid}/face.png", ID: "getFace", Tag: openapi.TagAccount,
		Summary: "Get a player's face", About: "Cut from their skin. A UUID that is unknown here gets a generated one.",
		Errors: failures{400: {"invalid_request"}},
	}, nil, openapi.File("image/png"), a.face)
}

func (a *API) listSessions(c call, _ none) (paged[view.Session], error) {
	page, err := c.page(defaultLimit)
	if err != nil {
		return paged[view.Session]{}, err
	}
	sessions, next, err := a.Sessions.Live(c.ctx, c.caller.Player.ID, page)
	return paged[view.Session]{view.Each(sessions, func(s identity.Session) view.Session {
		shown := view.OfSession(s)
		shown.Current = s.ID == c.caller.SessionID
		return shown
	}), next}, err
}

func (a *API) endSession(c call, _ none) (none, error) {
	ended, err := a.Sessions.End(c.ctx, c.caller.Player.ID, c.PathValue("id"))
	if err == nil && !ended {
		err = identity.Errorf(identity.NotFound, "not_found", "You have no live session with this id.")
	}
	return none{}, err
}

func (a *API) face(w http.ResponseWriter, r *http.Request) error {
	id, ok := identity.ParseUUID(r.PathValue("uuid"))
	if !ok {
		return identity.BadRequest("The path must hold a UUID, with or without dashes.")
	}
	httpkit.WritePublic(w, "image/png", a.Faces.PNG(r.Context(), id))
	return nil
}
