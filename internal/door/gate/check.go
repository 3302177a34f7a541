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

func (g *Gate) addChecks() {
	door := httpkit.Door{Fail: func(w http.ResponseWriter, r *http.Request, status int, e *identity.Error) {
		site, _ := g.gates.Site(r.Context(), r.PathValue("slug")) // without it, the page names none
		g.show(w, r, site, status, e)
	}}
	add := func(route, id, summary, about string, handler httpkit.Handler, signIn int) {
		g.Router.Handle(door, route, handler)
		g.Router.HandleOtherMethods(route)
		responses := map[int]openapi.Body{
			200: {Description: "Let it through, with " + userHeader + ", " + nameHeader + " and " + groupsHeader + "."},
			401: {Description: "Nobody is signed in.", Content: openapi.File("text/plain")},
			403: openapi.Page("The player may not enter."), 404: openapi.Page("There is no such site."),
		}
		responses[signIn] = openapi.Body{Description: "Nobody is signed in. For a navigation, Location leads to the sign-in.", Content: responses[signIn].Content}
		g.Document.AddPage(openapi.Route{
			Route: route, ID: id, Tag: openapi.TagCheck, Summary: summary, Security: []string{openapi.Bearer, openapi.Anyone}, Responses: responses,
			About: about + " It reads the site's cookie or a Bearer token, and answers every method alike.",
		})
	}
	add("GET "+checkPath+"{slug}", "checkGate", "Check a request to a site, for Caddy or Traefik",
		"Send X-Forwarded-Uri and X-Forwarded-Method, and pass any refusal on whole.", g.checkForwarded, http.StatusFound)
	add("GET "+checkPath+"{slug}/nginx", "checkGateForNginx", "Check a request to a site, for nginx",
		"Send X-Original-URL, and pass the site's /.irondoor/ paths to Irondoor with the site's Host.", g.checkForNginx, http.StatusUnauthorized)
}

func (g *Gate) checkForwarded(w http.ResponseWriter, r *http.Request) error {
	q, err := g.newRequest(w, r, r.PathValue("slug"), cmp.Or(r.Header.Get("X-Forwarded-Method"), r.Method), r.Header.Get("X-Forwarded-Uri"))
	if err != nil {
		return err
	}
	if strings.HasPrefix(q.target, ownPaths) {
		return g.serveOwn(q)
	}
	visitor, _, err := g.admit(q)
	if identity.Is(err, identity.Unproven) && q.navigates() {
		return g.startSignIn(q, q.target)
	} else if err != nil {
		return err
	}
	return pass(w, visitor)
}

func (g *Gate) checkForNginx(w http.ResponseWriter, r *http.Request) error {
	_, address, _ := strings.Cut(r.Header.Get("X-Original-Url"), "://")
	_, target, _ := strings.Cut(address, "/")
	q, err := g.newRequest(w, r, r.PathValue("slug"), cmp.Or(r.Header.Get("X-Original-Method"), r.Method), "/"+target)
	if err != nil {
		return err
	}
	visitor, _, err := g.admit(q)
	if err == nil {
		return pass(w, visitor)
	}
	if identity.Is(err, identity.Unproven) && q.navigates() {
		// nginx drops this answer's cookies, so the sign-in starts at a path that it passes on.
		w.Header().Set("Location", httpkit.WithQuery(q.site.SiteURL+startPath, "path", localPath(q.target)))
	}
	return err
}

// pass always sends every header, since some proxies keep the visitor's copy of a missing one.
func pass(w http.ResponseWriter, visitor *registry.Visitor) error {
	setIdentity(w.Header(), visitor)
	w.Header()["Cache-Control"] = []string{"no-store"}
	w.WriteHeader(http.StatusOK)
	return nil
}

func setIdentity(h http.Header, v *registry.Visitor) {
	values := [...]string{string(v.Player.ID), v.Player.Name, v.Groups}
	h[userHeader], h[nameHeader], h[groupsHeader] = values[0:1:1], values[1:2:2], values[2:3:3]
}
