package api

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

const (
	defaultLimit = 20
	maxLimit     = 100
)

type selfResponse struct {
	UserID      identity.UUID `json:"userId"`
	Name        string        `json:"name"`
	Permissions []string      `json:"permissions" jsonschema:"service:verify and player:manage for an admin, else empty."`
}

type loginRecord struct {
	ID          string   `json:"id" jsonschema:"The join token's jti."`
	CreatedAt   string   `json:"createdAt"`
	IP          string   `json:"ip"`
	UserAgent   string   `json:"userAgent"`
	ProfileName string   `json:"profileName"`
	ServerID    string   `json:"serverId"`
	Scopes      []string `json:"scopes"`
}

func limitParameter(unasked int) openapi.Field {
	return openapi.Field{Name: "limit", About: fmt.Sprintf("How many to return: %d by default, and at most %d.", unasked, maxLimit)}
}

func (a *API) addProfile() {
	add(a, route[none, selfResponse]{
		operation: operation{
			Route: "GET /v1/profile/self", ID: "getSelf", Tag: openapi.TagAccount, Needs: need{Token: true, Scope: identity.ScopeProfileRead},
			Summary: "Get the token's player", About: "The name is the one from the player's latest sign-in.",
		},
		Response: selfResponse{exampleUUID, exampleName, []string{}},
		Handle:   a.self,
	})
	add(a, route[none, list[loginRecord]]{
		operation: operation{
			Route: "GET /v1/profile/auth/sessions", ID: "listLogins", Tag: openapi.TagAccount, Needs: need{Token: true, Player: true, Scope: identity.ScopeProfileRead},
			Summary: "List logins from mods", About: "Newest first, ended ones included.",
			Query: []openapi.Field{limitParameter(defaultLimit)}, Errors: failures{400: {"invalid_request"}},
		},
		Response: list[loginRecord]{[]loginRecord{
			{exampleID, exampleTime, "192.0.2.7", "ExampleMod/1.0", exampleName, exampleServerID, exampleScopes()},
		}},
		Handle: a.history,
	})
}

func (a *API) self(c call, _ none) (selfResponse, error) {
	permissions := []string{}
	if a.Sessions.IsAdmin(c.caller) {
		permissions = []string{"service:verify", "player:manage"}
	}
	player, _, err := a.DB.Player(c.ctx, c.caller.Player.ID)
	return selfResponse{c.caller.Player.ID, cmp.Or(player.Name, c.caller.Player.Name), permissions}, err
}

func (a *API) history(c call, _ none) (list[loginRecord], error) {
	limit, err := c.limit(defaultLimit)
	if err != nil {
		return list[loginRecord]{}, err
	}
	sessions, err := a.DB.JoinHistory(c.ctx, c.caller.Player.ID, limit)
	return list[loginRecord]{view.Each(sessions, func(s identity.Session) loginRecord {
		return loginRecord{s.JoinID, view.Time(s.CreatedAt), s.IP, s.UserAgent, s.Player.Name, s.ServerID, s.Scopes}
	})}, err
}

func (c call) limit(unasked int) (int, error) {
	query := c.URL.Query()
	if !query.Has("limit") {
		return unasked, nil
	}
	n, err := strconv.ParseUint(query.Get("limit"), 10, 31)
	if n == 0 || err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, identity.BadRequest("The parameter limit must be a positive integer.")
	}
	return int(min(n, maxLimit)), nil
}

func pageParameters(unasked int) []openapi.Field {
	return []openapi.Field{limitParameter(unasked), {Name: "cursor", About: "The nextCursor of the page before."}}
}

func (c call) page(unasked int) (store.Page, error) {
	limit, err := c.limit(unasked)
	return store.Page{Limit: limit, Cursor: c.URL.Query().Get("cursor")}, err
}
