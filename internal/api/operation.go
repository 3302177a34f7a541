package api

import (
	"slices"

	"irondoor/internal/httpkit"
)

// operation is a route's rules and its description.
type operation struct {
	Route   string // as "GET /path"
	Needs   need
	Limited bool // under the sign-in rate limit
	Strict  bool // takes a large body, and refuses unknown fields
	Status  int  // of success, where that is neither 200 nor 204

	ID      string
	Tag     string
	Summary string
	About   string
	Query   []parameter
	Errors  failures // beyond those that the rules above imply
}

type parameter struct{ Name, About string }

// failures lists error codes by status.
type failures map[int][]string

func (op operation) bodyLimit() int64 {
	if op.Strict {
		return httpkit.LargeBody
	}
	return httpkit.SmallBody
}

// failures returns every error that the route can answer with.
func (op operation) failures(hasBody bool) failures {
	all := failures{405: {"method_not_allowed"}}
	imply := func(applies bool, status int, code string) {
		if applies && !slices.Contains(all[status], code) {
			all[status] = append(all[status], code)
		}
	}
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
	return all
}
