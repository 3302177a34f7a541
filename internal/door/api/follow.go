package api

import (
	"net/http"
	"time"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/group"
	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
)

// A game server at home may have a slow line, and a long list.
const readingPatience = 2 * time.Minute

func (a *API) addFollow() {
	const about = "`irondoor follow` calls this, with a key from `irondoor group key` as its Bearer token."
	files := map[string]group.FileReading{}
	for _, name := range group.Files() {
		files[name] = group.FileReading{GameFile: identity.GameFile{Digest: "9f86d0…"}}
	}
	a.addRaw(operation{
		Route: "GET /v1/follow", ID: "getFollowState", Tag: openapi.TagGroups, Summary: "Get what is stored of a game server's files", About: about,
		Errors: failures{401: {"invalid_key"}, 503: {"unavailable"}},
	}, nil, contentOf(group.State{Version: 7, Digests: map[string]string{group.Whitelist: "9f86d0…"}}),
		a.withKey(func(w http.ResponseWriter, _ *http.Request, game identity.Game) error {
			return httpkit.WriteJSON(w, http.StatusOK, a.Groups.StateOf(game))
		}))
	a.addRaw(operation{
		Route: "PUT /v1/follow", ID: "storeReading", Tag: openapi.TagGroups, Summary: "Store a reading of a game server's files", About: about,
		Status: http.StatusNoContent, Errors: failures{401: {"invalid_key"}, 409: {"stale_reading"}, 503: {"unavailable"}},
	}, contentOf(group.Reading{Version: 7, Files: files}), nil, a.withKey(a.storeReading))
}

func (a *API) withKey(next func(http.ResponseWriter, *http.Request, identity.Game) error) httpkit.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		key, _ := httpkit.Bearer(r)
		game, err := a.Groups.GameOf(r.Context(), key)
		if err != nil {
			return err
		}
		return next(w, r, game)
	}
}

func (a *API) storeReading(w http.ResponseWriter, r *http.Request, game identity.Game) error {
	// In the line for uploads, the key stands where a player would.
	return a.Router.InTurn(w, r, identity.Actor{ID: identity.UUID(game.KeyHash), Admin: true}, true, func() error {
		if r.ContentLength > httpkit.SmallBody {
			control := http.NewResponseController(w)
			_ = control.SetReadDeadline(time.Now().Add(readingPatience)) // these fail only if the client has left
			_ = control.SetWriteDeadline(time.Now().Add(2 * readingPatience))
		}
		body, err := httpkit.ReadBody(w, r, lists.MaxSize)
		if err != nil {
			return err
		}
		reading, err := httpkit.DecodeJSON[group.Reading](body, false)
		if err != nil {
			return err
		}
		if err := a.Groups.Store(r.Context(), game, reading); err != nil {
			return err
		}
		w.WriteHeader(http.StatusNoContent)
		return nil
	})
}
