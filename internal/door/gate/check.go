package gate

import (
	"cmp"
	"net/http"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// This file answers a reverse proxy's question. A proxy lets a request through on any
// 2xx, so only pass writes one. Each route reads one family of headers, and only to
// learn where the visitor wanted to go.

const checkPath = "/gate/"

// These tell a proxy what to do with a request that passes, where its own settings cannot work that out.
const (
	authorizationHeader = "X-Irondoor-Authorization"
	cachingHeader       = "X-Irondoor-Cache-Control"
)

// headerFamily reads the visitor's method, path and query out of a proxy's question.
type headerFamily func(*http.Request) (method, target string)

func forwardedHeaders(r *http.Request) (method, target string) {
	return r.Header.Get("X-Forwarded-Method"), r.Header.Get("X-Forwarded-Uri")
}

func nginxHeaders(r *http.Request) (method, target string) {
	_, address, _ := strings.Cut(r.Header.Get("X-Original-Url"), "://")
	_, target, _ = strings.Cut(address, "/")
	return r.Header.Get("X-Original-Method"), "/" + target
}

func (g *Gate) checkDoor(family headerFamily) httpkit.Door {
	return httpkit.Door{Fail: func(w http.ResponseWriter, r *http.Request, status int, e *identity.Error) {
		site, _ := g.gates.Site(r.Context(), r.PathValue("slug")) // without it, the page names none
		_, target := family(r)
		g.refuse(w, r, refusal{e, status, site, target})
	}}
}

func (g *Gate) addChecks() {
	add := func(route, id, summary, about string, family headerFamily, check func(request) error, signIn int) {
		g.Router.Handle(g.checkDoor(family), route, func(w http.ResponseWriter, r *http.Request) error {
			method, target := family(r)
			q, err := g.newRequest(w, r, r.PathValue("slug"), cmp.Or(method, r.Method), target)
			if err != nil {
				return err
			}
			return check(q)
		})
		g.Router.HandleOtherMethods(route)
		responses := map[int]openapi.Body{
			200: {Description: "Let it through, with " + userHeader + ", " + nameHeader + " and " + groupsHeader + ". " +
				"Authorization is the visitor's, unless that holds a token of Irondoor's; " + authorizationHeader + " then says remove, and otherwise keep. " +
				cachingHeader + " is a Cache-Control to add to the site's answer."},
			401: {Description: "Nobody is signed in.", Content: openapi.File("text/plain")},
			403: openapi.Page("The player may not enter, or a page of another origin has sent a WebSocket or a change with their cookie."), 404: openapi.Page("There is no such site."),
		}
		if signIn == http.StatusFound {
			responses[400] = openapi.Page("X-Forwarded-Uri is not a path.")
		}
		responses[signIn] = openapi.Body{Description: "Nobody is signed in. For a navigation, Location leads to the sign-in.", Content: responses[signIn].Content}
		g.Document.AddPage(openapi.Route{
			Route: route, ID: id, Tag: openapi.TagCheck, Summary: summary, Security: []string{openapi.Bearer, openapi.Anyone}, Responses: responses,
			About: about + " It reads the site's cookie or a Bearer token, and answers every method alike.",
		})
	}
	add("GET "+checkPath+"{slug}", "checkGate", "Check a request to a site, for Caddy or Traefik",
		"Send X-Forwarded-Uri and X-Forwarded-Method, and pass any refusal on whole.", forwardedHeaders, g.checkForwarded, http.StatusFound)
	add("GET "+checkPath+"{slug}/nginx", "checkGateForNginx", "Check a request to a site, for nginx",
		"Send X-Original-URL, and pass the site's /.irondoor/ paths to Irondoor with the site's Host.", nginxHeaders, g.checkForNginx, http.StatusUnauthorized)
}

func (g *Gate) checkForwarded(q request) error {
	// Caddy would pass such a target on as it came.
	if err := requireRequestLine(q.method, cmp.Or(q.target, "/")); err != nil {
		return err
	}
	if strings.HasPrefix(q.target, ownPaths) {
		return g.serveOwn(q)
	}
	visitor, shown, err := g.admit(q)
	if q.startsSignIn(err) {
		return g.startSignIn(q, q.target)
	}
	if err != nil {
		return err
	}
	return pass(q, visitor, shown)
}

func (g *Gate) checkForNginx(q request) error {
	// nginx always asks with GET.
	q.methodHidden = q.Header["X-Original-Method"] == nil
	visitor, shown, err := g.admit(q)
	if err == nil {
		return pass(q, visitor, shown)
	}
	if identity.Is(err, identity.Unproven) && (q.navigates() || httpkit.Framed(q.Request)) {
		// nginx drops this answer's cookies and its page, so the visitor goes on to a path that it passes on.
		q.w.Header().Set("Location", httpkit.WithQuery(q.site.SiteURL+startPath, "path", localPath(q.target)))
	}
	return err
}

// pass always sends every header of its own, since some proxies keep the visitor's copy of a missing one.
func pass(q request, visitor *registry.Visitor, shown registry.Credential) error {
	h := q.w.Header()
	setIdentity(h, visitor)
	own := sitesOwnAuthorization(q.Header, shown)
	if len(own) > 0 {
		h["Authorization"] = own
	}
	h[authorizationHeader] = []string{"keep"}
	if len(own) != len(q.Header["Authorization"]) {
		h[authorizationHeader][0] = "remove"
	}
	h[cachingHeader] = []string{q.cachingUnseen()}
	h["Cache-Control"] = []string{"no-store"}
	q.w.WriteHeader(http.StatusOK)
	return nil
}

func setIdentity(h http.Header, v *registry.Visitor) {
	values := [...]string{string(v.Player.ID), v.Player.Name, v.Groups}
	h[userHeader], h[nameHeader], h[groupsHeader] = values[0:1:1], values[1:2:2], values[2:3:3]
}
