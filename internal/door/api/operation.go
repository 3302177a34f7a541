package api

import (
	"cmp"
	"net/http"
	"slices"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
)

// operation is a route's rules and its description.
type operation struct {
	Route   string // as "GET /path"
	Needs   need
	Limited bool // under the sign-in rate limit
	Strict  bool // takes a large body, and refuses unknown fields
	Status  int  // of success, where that is neither 200 nor 204

	AnyMethod bool // answers every method as it does the route's
	SignsOut  bool // clears the cookies even if their session is gone

	ID      string
	Tag     string
	Summary string
	About   string
	Query   []openapi.Field
	Errors  failures // beyond those that the rules above imply
}

type failures = openapi.Failures

func (op operation) bodyLimit() int64 {
	if op.Strict {
		return httpkit.LargeBody
	}
	return httpkit.SmallBody
}

// failures returns every error that the route can answer with.
func (op operation) failures(hasBody bool) failures {
	all := failures{}
	imply := func(applies bool, status int, code string) {
		if applies && !slices.Contains(all[status], code) {
			all[status] = append(all[status], code)
		}
	}
	imply(!op.AnyMethod, 405, "method_not_allowed")
	imply(hasBody, 400, "invalid_request")
	imply(hasBody, 413, "too_large")
	imply(op.Needs.Token, 401, "invalid_token")
	imply(op.Needs.Scope != "", 403, "insufficient_scope")
	imply(op.Needs.Player, 403, "player_token_required")
	imply(op.Needs.Token, 503, "unavailable")
	imply(op.Limited, 429, "rate_limited")
	for status, codes := range op.Errors {
		for _, code := range codes {
			imply(true, status, code)
		}
	}
	imply(!op.AnyMethod, 429, "too_many_requests")
	imply(true, 503, "overloaded")
	return all
}

func (a *API) describe(op operation, request, response openapi.Content) {
	var security []string
	if op.Needs.Token {
		security = append(security, openapi.Bearer)
	}
	if op.Needs.Cookies {
		security = append(security, openapi.Cookie)
	}
	a.Document.Add(openapi.Route{
		Route: op.Route, ID: op.ID, Tag: op.Tag, Summary: op.Summary, About: op.About,
		Security: security, Scope: op.Needs.Scope, Query: op.Query, Request: request,
		Responses: openapi.Responses(cmp.Or(op.Status, http.StatusOK), response, op.failures(request != nil), func(code string) openapi.Content {
			return openapi.Like(a.errorShape, errorBody{code, "What happened, and what to do."})
		}),
	})
}

func contentOf[T any](example T) openapi.Content {
	if _, empty := any(example).(none); empty {
		return nil
	}
	return openapi.JSON(example)
}
