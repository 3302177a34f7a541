package api

import (
	"encoding/json"
	"net/http"
	"sync"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
)

type healthResponse struct {
	Status string `json:"status"`
}

type keySet struct {
	Keys []map[string]string `json:"keys"`
}

func (a *API) addMeta() {
	ok := healthResponse{"ok"}
	add(a, route[none, healthResponse]{
		operation: operation{
			Route: "GET /healthz", ID: "health", Tag: openapi.TagServer,
			Summary: "Check that the process lives", About: "It does not touch the database.",
		},
		Response: ok,
		Handle:   func(call, none) (healthResponse, error) { return ok, nil },
	})
	add(a, route[none, healthResponse]{
		operation: operation{
			Route: "GET /readyz", ID: "ready", Tag: openapi.TagServer,
			Summary: "Check that the database answers", About: "For load balancers.", Errors: failures{503: {"unavailable"}},
		},
		Response: ok,
		Handle:   func(c call, _ none) (healthResponse, error) { return ok, a.Sessions.Ready(c.ctx) },
	})

	a.addRaw(operation{
		Route: "GET /.well-known/jwks.json", ID: "getKeys", Tag: openapi.TagCheck,
		Summary: "Get the public keys", About: "A check against these alone misses logouts and bans.", Errors: failures{503: {"unavailable"}},
	}, nil, contentOf(keySet{[]map[string]string{{"kty": "EC", "crv": "P-256", "alg": "ES256", "use": "sig", "kid": "…", "x": "…", "y": "…"}}}),
		func(w http.ResponseWriter, r *http.Request) error {
			keys, err := a.Sessions.PublicKeys(r.Context())
			if err == nil {
				httpkit.WritePublic(w, "application/json", keys)
			}
			return err
		})

	encoded := sync.OnceValues(func() ([]byte, error) { return json.MarshalIndent(a.Document, "", "  ") })
	a.addRaw(operation{
		Route: "GET /openapi.json", ID: "getOpenAPI", Tag: openapi.TagServer,
		Summary: "Get this description", About: "OpenAPI 3.1.",
	}, nil, contentOf(struct {
		OpenAPI string `json:"openapi"`
	}{a.Document.OpenAPI}), func(w http.ResponseWriter, _ *http.Request) error {
		body, err := encoded()
		if err == nil {
			httpkit.WritePublic(w, "application/json", body)
		}
		return err
	})
}
