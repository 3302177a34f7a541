// Package api is the door for JSON. Fill in an [API] and call [API.Register].
//
// Each route is declared once, with [add], and that declaration drives the
// router, the token check and the OpenAPI document alike.
package api

import (
	"context"
	"io"
	"net/http"

	"irondoor/internal/account"
	"irondoor/internal/account/face"
	"irondoor/internal/config"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/signin"
	"irondoor/internal/store"
)

// API serves the JSON routes.
type API struct {
	Config   *config.Config
	Router   *httpkit.Router
	DB       *store.DB
	Sessions *session.Manager
	Mods     *signin.Mods
	Accounts *account.Accounts
	Registry *registry.Registry
	Groups   *group.Groups
	Faces    *face.Cache
	Document *openapi.Document

	errorShape openapi.Content
}

// Register adds every route to the router.
func (a *API) Register() {
	a.errorShape = openapi.JSON(errorBody{})
	a.addLogin()
	a.addCheck()
	a.addProfile()
	a.addAccount()
	a.addServices()
	a.addGrants()
	a.addGroups()
	a.addFollow()
	a.addMeta()
	a.Router.HandleUnknown(Door(), "/")
}

// Door answers in JSON, to any site.
func Door() httpkit.Door { return httpkit.Door{CORS: true, Fail: fail} }

type errorBody struct {
	Error   string `json:"error" jsonschema:"A stable code, for programs."`
	Message string `json:"message" jsonschema:"What happened and what to do."`
}

func fail(w http.ResponseWriter, _ *http.Request, status int, e *identity.Error) {
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	} else if e.Code == "insufficient_scope" || e.Code == "player_token_required" { // RFC 6750 §3.1
		w.Header().Set("WWW-Authenticate", `Bearer error="insufficient_scope"`)
	}
	_ = httpkit.WriteJSON(w, status, errorBody{e.Code, e.Message}) // two strings always encode
}

// none is the body of a request or response that has none.
type none struct{}

type list[T any] struct {
	Items []T `json:"items"`
}

type paged[T any] struct {
	Items      []T    `json:"items"`
	NextCursor string `json:"nextCursor,omitempty" jsonschema:"Pass it as cursor for the next page. The last page has none."`
}

// route declares a JSON route. Its Request and Response are the examples.
type route[In, Out any] struct {
	operation
	Request  In
	Response Out
	Handle   func(call, In) (Out, error)
	// Stream takes the place of Handle where the response can be very long.
	Stream func(call, io.Writer) error
}

// call is one request, past its checks.
type call struct {
	*http.Request
	ctx    context.Context
	w      http.ResponseWriter
	caller *session.Caller // nil unless the route needs a token
}

func add[In, Out any](a *API, rt route[In, Out]) {
	if _, noResponse := any(rt.Response).(none); noResponse {
		rt.Status = http.StatusNoContent
	} else if rt.Status == 0 {
		rt.Status = http.StatusOK
	}
	a.addRaw(rt.operation, contentOf(rt.Request), contentOf(rt.Response), func(w http.ResponseWriter, r *http.Request) (err error) {
		c := call{Request: r, ctx: r.Context(), w: w}
		if c.caller, err = a.authorize(r, rt.Needs); err != nil {
			if rt.SignsOut {
				a.clearDeadCookies(w, r, err)
			}
			return err
		}
		if c.caller == nil {
			return rt.serve(c)
		}
		return a.Router.InTurn(w, r, a.actor(c), rt.Strict, func() error { return rt.serve(c) })
	})
}

// serve reads the request, and writes the answer.
func (rt route[In, Out]) serve(c call) error {
	var in In
	if _, noRequest := any(rt.Request).(none); !noRequest {
		body, err := httpkit.ReadBody(c.w, c.Request, rt.bodyLimit())
		if err != nil {
			return err
		}
		if in, err = httpkit.DecodeJSON[In](body, rt.Strict); err != nil {
			return err
		}
	}
	if rt.Stream != nil {
		return httpkit.StreamJSON(c.w, func(to io.Writer) error { return rt.Stream(c, to) })
	}
	out, err := rt.Handle(c, in)
	if err != nil {
		return err
	}
	if rt.Status == http.StatusNoContent {
		c.w.WriteHeader(rt.Status)
		return nil
	}
	return httpkit.WriteJSON(c.w, rt.Status, out)
}

// addRaw adds a route whose handler does its own checking and writing.
func (a *API) addRaw(op operation, request, response openapi.Content, handler httpkit.Handler) {
	if op.Limited {
		handler = a.Router.Limited(handler)
	}
	a.Router.Handle(Door(), op.Route, handler)
	if op.AnyMethod {
		a.Router.HandleOtherMethods(op.Route)
	}
	a.describe(op, request, response)
}

// optionalUUID reads a field that may be empty.
func optionalUUID(field, text string) (identity.UUID, error) {
	id, ok := identity.ParseUUID(text)
	if !ok && text != "" {
		return "", identity.BadRequest("The field %s must be a UUID, with or without dashes.", field)
	}
	return id, nil
}

// required takes pairs of a field's name and its value.
func required(pairs ...string) error {
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] == "" {
			return identity.BadRequest("The field %s is required.", pairs[i])
		}
	}
	return nil
}
