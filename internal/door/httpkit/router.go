// Package httpkit holds what the HTTP doors share: routing, the client's
// address, limits, and the one mapping from errors to statuses. Start with
// [NewRouter].
package httpkit

import (
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/limit"
	"irondoor/internal/metrics"
)

// maxBusy is how many requests one path works on at once. Each path has its own
// count, so that a flood of logins cannot crowd out token checks.
const maxBusy = 4096

// Handler answers a request, or returns the error that its door should show.
type Handler func(http.ResponseWriter, *http.Request) error

// Door is how a group of routes speaks.
type Door struct {
	// Fail writes an error in the door's format.
	Fail func(w http.ResponseWriter, r *http.Request, status int, e *identity.Error)
	// CORS opens the routes to scripts on other sites.
	CORS bool
}

// Router sends requests to the doors' handlers.
type Router struct {
	mux         *http.ServeMux
	paths       map[string]*path
	log         *slog.Logger
	counts      *metrics.Metrics
	proxies     *proxies
	limiter     *limit.Limiter
	shares      *shares
	connections *connectionShares
	requests    requestShares
	dashOrigin  string
}

// path is the handlers of one URL pattern.
type path struct {
	router   *Router
	door     Door
	methods  []string
	handlers []Handler
	fallback Handler // for the methods that have no handler, or nil
	busy     atomic.Int32
}

// NewRouter returns a Router without routes.
func NewRouter(cfg *config.Config, log *slog.Logger, counts *metrics.Metrics) *Router {
	return &Router{
		mux: http.NewServeMux(), paths: map[string]*path{}, log: log, counts: counts, dashOrigin: cfg.DashOrigin,
		proxies: &proxies{trusted: cfg.TrustedProxies, log: log},
		limiter: limit.New(cfg.RateLimit, time.Minute), shares: newShares(cfg.RateLimit > 0), connections: newConnectionShares(),
	}
}

// Handle adds a route, given as "GET /path". The path is a pattern of net/http.
func (rt *Router) Handle(door Door, route string, handler Handler) {
	method, pattern, _ := strings.Cut(route, " ")
	p := rt.paths[pattern]
	if p == nil {
		p = &path{router: rt, door: door}
		rt.paths[pattern] = p
		rt.mux.Handle(pattern, p)
	}
	p.methods, p.handlers = append(p.methods, method), append(p.handlers, handler)
}

// HandleOtherMethods lets the handler of a route that was added answer the methods that its path has no route for.
func (rt *Router) HandleOtherMethods(route string) {
	method, pattern, _ := strings.Cut(route, " ")
	p := rt.paths[pattern]
	p.fallback = p.handlers[slices.Index(p.methods, method)]
}

// HandleUnknown answers the paths under prefix that have no route.
func (rt *Router) HandleUnknown(door Door, prefix string) {
	rt.mux.Handle(prefix, &path{router: rt, door: door})
}

// Routes lists every route as "GET /path".
func (rt *Router) Routes() []string {
	var routes []string
	for pattern, p := range rt.paths {
		for _, method := range p.methods {
			routes = append(routes, method+" "+pattern)
		}
	}
	slices.Sort(routes)
	return routes
}

func (rt *Router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodOptions && r.RequestURI == "*" { // asks only whether the server is there (RFC 9110 §9.3.7)
		return
	}
	rt.mux.ServeHTTP(w, r)
}

// Refuse answers with an error in the format of the request's door, and runs no handler.
func (rt *Router) Refuse(w http.ResponseWriter, r *http.Request, err error) {
	handler, pattern := rt.mux.Handler(r)
	p, routed := handler.(*path)
	if !routed { // the mux would redirect it, so it has no door
		p = &path{router: rt, door: Door{Fail: failInPlainText}}
	}
	refused := *r
	refused.Pattern = pattern
	if p.door.CORS && rt.crossOrigin(w, r, p.methods) {
		return
	}
	p.fail(w, &refused, err)
}

func failInPlainText(w http.ResponseWriter, _ *http.Request, status int, e *identity.Error) {
	http.Error(w, e.Message, status)
}

func (p *path) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	defer func() {
		if cause := recover(); cause != nil {
			p.fail(w, r, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
	}()
	if r.ContentLength != 0 && (p.fallback != nil || r.Method == http.MethodOptions || hasLargeBody(r)) {
		defer StopWaiting(w) // or net/http would wait for a body that nobody reads
	}
	if p.door.CORS && p.router.crossOrigin(w, r, p.methods) {
		return
	}
	var err error
	if p.fallback != nil { // a check reads no body, though a proxy may announce the visitor's
		err = p.dispatch(w, r)
	} else {
		err = p.router.receive(w, r, p.dispatch)
	}
	if err != nil {
		p.fail(w, r, err)
	}
}

func (p *path) dispatch(w http.ResponseWriter, r *http.Request) error {
	defer p.busy.Add(-1)
	if p.busy.Add(1) > maxBusy {
		CloseAfterAnswer(w, r)
		return errOverloaded()
	}
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if i := slices.Index(p.methods, method); i >= 0 {
		return p.handlers[i](w, r)
	}
	if p.fallback != nil {
		return p.fallback(w, r)
	}
	if len(p.methods) == 0 {
		return identity.Errorf(identity.NotFound, "not_found", "There is nothing at this address.")
	}
	allowed := strings.Join(p.methods, ", ")
	w.Header().Set("Allow", allowed)
	return identity.Errorf(identity.WrongMethod, "method_not_allowed", "This address answers only %s.", allowed)
}

func (p *path) fail(w http.ResponseWriter, r *http.Request, err error) {
	e := p.router.Report(r, err)
	p.router.SlowDownGuessing(r, e)
	SetRetryAfter(w, e)
	p.door.Fail(w, r, Status(e.Kind), e)
}

// SetRetryAfter tells the client when to try again, if waiting can help.
func SetRetryAfter(w http.ResponseWriter, e *identity.Error) {
	if e.Kind == identity.Throttled || e.Kind == identity.Unavailable {
		seconds := max(1, int((e.RetryAfter+time.Second-1)/time.Second))
		w.Header().Set("Retry-After", strconv.Itoa(seconds))
	}
}

// Report logs a request's error, and returns what may be shown of it. It logs
// the route's pattern, since a URL can hold a secret.
func (rt *Router) Report(r *http.Request, err error) *identity.Error {
	e := identity.AsError(err)
	rt.counts.Failure(r.Pattern, e.Code)
	level := slog.LevelDebug
	if e.Cause != nil && r.Context().Err() == nil { // a caller who left is not the operator's trouble
		level = slog.LevelWarn
	}
	if e.Kind == identity.Internal {
		level = slog.LevelError
	}
	if rt.log.Enabled(r.Context(), level) {
		attrs := []slog.Attr{slog.String("route", r.Pattern), slog.String("code", e.Code), slog.Any("ip", rt.Client(r).IP)}
		if e.Cause != nil {
			attrs = append(attrs, slog.String("cause", e.Cause.Error()))
		}
		rt.log.LogAttrs(r.Context(), level, "request failed", attrs...)
	}
	return e
}

// Status returns the HTTP status of a kind of error.
func Status(kind identity.Kind) int {
	switch kind {
	case identity.Invalid:
		return http.StatusBadRequest
	case identity.Unproven:
		return http.StatusUnauthorized
	case identity.Forbidden:
		return http.StatusForbidden
	case identity.NotFound:
		return http.StatusNotFound
	case identity.WrongMethod:
		return http.StatusMethodNotAllowed
	case identity.Conflict:
		return http.StatusConflict
	case identity.TooLarge:
		return http.StatusRequestEntityTooLarge
	case identity.Throttled:
		return http.StatusTooManyRequests
	case identity.Unavailable:
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}
