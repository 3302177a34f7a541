package api

import (
	"net/http"
	"net/url"
	"strconv"

	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/session"
)

type checkResponse struct {
	Claims checkClaims `json:"claims"`
}

type checkClaims struct {
	Subject   string `json:"sub" jsonschema:"The player's UUID."`
	ExpiresAt int64  `json:"exp" jsonschema:"Unix seconds."`
	IssuedAt  int64  `json:"iat" jsonschema:"Unix seconds."`
}

func (a *API) addCheck() {
	op := operation{
		Route: "GET /auth/verify", ID: "checkToken", Tag: openapi.TagCheck, Needs: need{Token: true, Cookies: true},
		AnyMethod: true,
		Summary:   "Check a token",
		About: "Accepts a token whose session is live. For reverse proxies, success also sets the headers " +
			"X-Auth-Request-User and X-Auth-Request-Preferred-Username. It answers every method alike, and is not rate-limited.",
		Query: []openapi.Field{
			{Name: "service", About: "Accept only this service's tokens. Without it: player tokens, and those of the operator's own services."},
			{Name: "scope", About: "A scope that the token must hold. May be repeated."},
		},
		Errors: failures{400: {"invalid_request"}, 401: {"service_required"}, 403: {"insufficient_scope"}},
	}
	example := contentOf(checkResponse{checkClaims{exampleUUID, 1771331696, 1768739696}})
	a.addRaw(op, nil, example, a.check)
	op.Route, op.ID, op.Summary = "GET /v1/auth/verify", "checkTokenV1", "Check a token, under /v1"
	a.addRaw(op, nil, example, a.check)
}

// check runs for every request to every backend, so it writes its answer by hand.
func (a *API) check(w http.ResponseWriter, r *http.Request) error {
	caller, err := a.identify(r, need{Cookies: true, ReadOnly: true})
	if err != nil {
		return err
	}
	if err := checkQuery(caller, r.URL.RawQuery); err != nil {
		return err
	}

	values := [...]string{"application/json", "no-store", string(caller.Player.ID), caller.Player.Name}
	h := w.Header()
	h["Content-Type"] = values[0:1:1]
	h["Cache-Control"] = values[1:2:2]
	h["X-Auth-Request-User"] = values[2:3:3]
	h["X-Auth-Request-Preferred-Username"] = values[3:4:4]

	body := append(make([]byte, 0, 96), `{"claims":{"sub":"`...)
	body = append(append(body, caller.Player.ID...), `","exp":`...)
	body = append(strconv.AppendInt(body, caller.ExpiresAt, 10), `,"iat":`...)
	body = append(strconv.AppendInt(body, caller.IssuedAt, 10), "}}\n"...)
	_, _ = w.Write(body) // fails only if the client has left
	return nil
}

func checkQuery(caller *session.Caller, rawQuery string) error {
	if rawQuery == "" {
		return caller.RequireAudience("", false)
	}
	// A condition that cannot be read must not be dropped in silence.
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return identity.BadRequest("The query string is malformed.")
	}
	if len(query["service"]) > 1 {
		return identity.BadRequest("The parameter service may be given only once.")
	}
	if err := caller.RequireAudience(query.Get("service"), query.Has("service")); err != nil {
		return err
	}
	for _, scope := range query["scope"] {
		if err := caller.Require(scope); err != nil {
			return err
		}
	}
	return nil
}
