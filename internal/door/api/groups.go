package api

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/group"
	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
)

type playersRequest struct {
	Players []string `json:"players" jsonschema:"UUIDs, or names that Mojang resolves now."`
}

func (a *API) addGroups() {
	op := func(route, id, summary, about string, errors failures) operation {
		errors[403] = []string{"admin_required"}
		return operation{Route: route, ID: id, Tag: openapi.TagGroups, Needs: manage(), Summary: summary, About: about, Errors: errors}
	}
	unknown, fixed := []string{"unknown_group"}, []string{"group_followed", "group_built_in"}
	badPlayers, noMojang := []string{"invalid_request", "unknown_player"}, []string{"upstream_unavailable"}
	report := group.Report{Name: "builders", Size: 1, Opens: []string{"map"}, Closes: []string{}}
	outcome := group.Outcome{Name: "builders", Size: 1, Added: 1, Notes: []string{}}
	members := []identity.Member{{ID: exampleUUID, Name: exampleName}}

	add(a, route[none, list[group.Report]]{
		operation: op("GET /v1/groups", "listGroups", "List groups", "By name. The built-in group everyone is not among them.", failures{}),
		Response:  list[group.Report]{[]group.Report{report}},
		Handle: func(c call, _ none) (list[group.Report], error) {
			reports, err := a.Groups.List(c.ctx, a.actor(c))
			return list[group.Report]{reports}, err
		},
	})
	add(a, route[none, group.Report]{
		operation: op("GET /v1/groups/{name}", "getGroup", "Get a group", "With its services, and the state of a game server that it follows.", failures{404: unknown}),
		Response:  report,
		Handle: func(c call, _ none) (group.Report, error) {
			return a.Groups.Get(c.ctx, a.actor(c), c.PathValue("name"))
		},
	})
	set := op("PUT /v1/groups/{name}", "setGroup", "Set a group's members",
		"The body is a list of up to 32 MiB as it is: a whitelist.json, an ops.json, a CSV or plain UUIDs. The group is created if need be.", failures{409: fixed})
	a.addRaw(set, openapi.JSON([]struct {
		UUID string `json:"uuid"`
		Name string `json:"name,omitempty"`
	}{{exampleUUID, exampleName}}), contentOf(outcome), a.setGroup)
	add(a, route[none, none]{
		operation: op("DELETE /v1/groups/{name}", "deleteGroup", "Delete a group", "No service may name it.",
			failures{400: {"invalid_request"}, 404: unknown, 409: append(fixed, "group_in_use")}),
		Handle: func(c call, _ none) (none, error) {
			return none{}, a.Groups.Delete(c.ctx, a.actor(c), c.PathValue("name"))
		},
	})
	find := op("GET /v1/groups/{name}/members", "listMembers", "List a group's members", "By name.", failures{400: {"invalid_request"}, 404: unknown})
	find.Query = append(pageParameters(maxLimit), openapi.Field{Name: "q", About: "The start of a name or a UUID."})
	add(a, route[none, paged[identity.Member]]{operation: find, Response: paged[identity.Member]{Items: members}, Handle: a.listMembers})
	more := op("POST /v1/groups/{name}/members", "addMembers", "Add players to a group", "The group is created if need be.",
		failures{400: badPlayers, 409: fixed, 503: noMojang})
	more.Strict = true
	add(a, route[playersRequest, group.Outcome]{
		operation: more, Request: playersRequest{[]string{exampleName}}, Response: outcome,
		Handle: func(c call, in playersRequest) (group.Outcome, error) {
			return a.Groups.Add(c.ctx, a.actor(c), c.PathValue("name"), in.Players)
		},
	})
	add(a, route[none, group.Outcome]{
		operation: op("DELETE /v1/groups/{name}/members/{player}", "removeMember", "Take a player out of a group",
			"By UUID or by name. They lose their sessions at the services that it opened.", failures{400: badPlayers, 404: unknown, 409: fixed, 503: noMojang}),
		Response: group.Outcome{Name: "builders", Removed: 1, Notes: []string{}},
		Handle: func(c call, _ none) (group.Outcome, error) {
			return a.Groups.Remove(c.ctx, a.actor(c), c.PathValue("name"), []string{c.PathValue("player")})
		},
	})
}

func (a *API) setGroup(w http.ResponseWriter, r *http.Request) error {
	caller, err := a.authorize(r, manage())
	if err != nil {
		return err
	}
	by := a.Sessions.Actor(caller)
	if err := by.RequireAdmin(); err != nil { // before so large a body is read
		return err
	}
	return a.Router.InTurn(w, r, by, true, func() error {
		body, err := httpkit.ReadBody(w, r, lists.MaxSize)
		if err != nil {
			return err
		}
		outcome, err := a.Groups.Set(r.Context(), by, r.PathValue("name"), lists.File{Content: body})
		if err != nil {
			return err
		}
		return httpkit.WriteJSON(w, http.StatusOK, outcome)
	})
}

func (a *API) listMembers(c call, _ none) (paged[identity.Member], error) {
	page, err := c.page(maxLimit)
	if err != nil {
		return paged[identity.Member]{}, err
	}
	_, members, next, err := a.Groups.Find(c.ctx, a.actor(c), c.PathValue("name"), c.URL.Query().Get("q"), page)
	return paged[identity.Member]{members, next}, err
}
