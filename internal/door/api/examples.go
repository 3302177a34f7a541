package api

import (
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/view"
)

// Values for the examples in the OpenAPI document.
const (
	exampleUUID     = "5627dd98-e6be-4c21-b8a8-e92344183641"
	exampleID       = "019bd119-6e80-7c3a-9d52-3f6b1c0a8e47"
	exampleName     = "Steve"
	exampleServerID = "9c1185a5c5e9fc54612808977ee8f548b2258d31"
	exampleJoin     = "eyJhbGciOiJIUzI1NiJ9.e30.…"
	exampleToken    = "eyJhbGciOiJFUzI1NiJ9.e30.…"
	exampleTime     = "2026-01-18T12:34:56Z"
	exampleExpiry   = "2026-02-17T12:34:56Z"
)

func exampleScopes() []string { return []string{"profile:read"} }

const exampleRedirect = "https://map.example.org/callback"

func exampleService() identity.Service {
	return identity.Service{
		ID: exampleID, Slug: "map", OwnerID: exampleUUID, Name: "Server map", RedirectURLs: []string{exampleRedirect},
		Permissions: exampleScopes(), Flows: []identity.Flow{identity.FlowFragment, identity.FlowCode}, Access: identity.AccessEveryone,
		AllowedPlayers: []identity.UUID{}, AllowedGroups: []string{}, DeniedGroups: []string{},
		Level: identity.LevelUnverified, CreatedAt: time.Unix(1768739696, 0),
	}
}

func exampleGrant() view.Grant {
	return view.Grant{Service: view.OfServiceSummary(exampleService()), Permissions: exampleScopes(), CreatedAt: exampleTime}
}
