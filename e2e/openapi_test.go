package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"
)

type describedBody struct {
	Description string
	Content     map[string]struct {
		Schema  *jsonschema.Schema
		Example json.RawMessage
	}
}

type describedRoute struct {
	Summary, Description string
	RequestBody          describedBody
	Responses            map[int]describedBody
}

// described returns the operations of /openapi.json, keyed as "GET /path".
func (c client) described() map[string]describedRoute {
	routes := map[string]describedRoute{}
	for path, methods := range decode[struct {
		Paths map[string]map[string]describedRoute
	}](c.get("/openapi.json").ok()).Paths {
		for method, route := range methods {
			routes[strings.ToUpper(method)+" "+path] = route
		}
	}
	return routes
}

// conforms is stricter than the schema: it also refuses a field that is not described.
func conforms(schema *jsonschema.Schema, text []byte) error {
	var tighten func(*jsonschema.Schema)
	tighten = func(s *jsonschema.Schema) {
		if s.Items != nil {
			tighten(s.Items)
		}
		for _, property := range s.Properties {
			s.AdditionalProperties = &jsonschema.Schema{Not: &jsonschema.Schema{}}
			tighten(property)
		}
	}
	tighten(schema)
	resolved, err := schema.Resolve(nil)
	if err != nil {
		return err
	}
	var value any
	if err := json.Unmarshal(text, &value); err != nil {
		return err
	}
	return resolved.Validate(value)
}

func TestOpenAPICoversEveryRoute(t *testing.T) {
	s := newWorld(t).start(withMicrosoft)
	exceptions := []string{
		"GET /{$}", "GET /favicon.ico", "GET /docs", // for people
		"POST /oauth/authorize", // the consent form's target, described with its GET
	}
	routes := s.described()
	sameSet(t, "the routes", append(slices.Collect(maps.Keys(routes)), exceptions...),
		slices.DeleteFunc(slices.Clone(s.routes), func(route string) bool { return strings.Contains(route, " /dash") })...)

	for name, route := range routes {
		statuses := slices.Sorted(maps.Keys(route.Responses))
		if route.Summary == "" || route.Description == "" || statuses[0] >= 400 || slices.Max(statuses) < 400 {
			t.Errorf("%s lacks a summary, a description, a success or an error", name)
		}
		for _, body := range append(slices.Collect(maps.Values(route.Responses)), route.RequestBody) {
			for mediaType, media := range body.Content {
				if strings.HasPrefix(mediaType, "application/") {
					if err := conforms(media.Schema, media.Example); err != nil {
						t.Errorf("%s: the example of %q: %v", name, body.Description, err)
					}
				}
			}
		}
	}
}

func TestAnswersFitTheirSchemas(t *testing.T) {
	w := newWorld(t)
	s := w.start(w.withAdmins("Kai"), unlimited)
	routes, kai := s.described(), s.member(w, "Kai")
	matcher := strings.NewReplacer("/map", "/{slug}", "/nothing", "/{slug}")
	seen := map[string]bool{}
	fits := func(r reply) reply {
		t.Helper()
		check(t, r.err)
		name, _, _ := strings.Cut(matcher.Replace(r.request), "?")
		body := routes[name].Responses[r.status]
		media, ok := body.Content["application/json"]
		if !ok {
			t.Errorf("%s: %d %s is not described", name, r.status, r.body)
		} else if err := conforms(media.Schema, r.body); err != nil {
			t.Errorf("%s answered %s: %v", name, r.body, err)
		} else if code := decode[struct{ Error string }](r).Error; !strings.Contains(body.Description, code) {
			t.Errorf("%s: the error %d %s is not described", name, r.status, code)
		}
		seen[name] = seen[name] || r.status < 300
		return r
	}

	p := s.prove("Kai")
	fits(s.verify(p).ok())
	fits(s.verify(p).is(401))
	fits(s.post("/v1/auth/session/minecraft/join", "{}").ok())
	held := s.certificateOf(w, "Kai")
	s.certified(held)
	fits(s.certify(s.signWith(held)).ok())

	app := s.party(w, kai, "map", false)
	set := app.tokens(kai, "scope", "openid profile email offline_access")
	fits(app.refresh(set.Refresh).ok())
	fits(app.call("introspect", "token", set.Access).ok())
	fits(app.call("introspect", "token", "unknown").ok())
	fits(app.call("device").ok())
	fits(app.poll(app.startDevice()).is(400))
	fits(s.bearer(set.Access).get("/oauth/userinfo").ok())
	fits(s.bearer(set.Access).post("/oauth/userinfo", "").ok())

	fits(postJSON(kai, servicesPath, draftOf("own")).is(201))
	fits(postJSON(kai, servicesPath, draftOf("own")).is(409))
	fits(kai.askServiceToken("own").ok())
	fits(kai.get("/v1/auth/service/consent" + serviceQuery("own", siteBack)).ok())
	fits(kai.patch("map", serviceDraft{Description: "A map"}).ok())
	fits(kai.setLevel("map", "verified").ok())
	fits(kai.post(servicesPath+"/map/secret", "").ok())
	fits(kai.get(servicesPath + "/nothing").is(404))
	for _, path := range []string{
		"/healthz", "/readyz", "/.well-known/jwks.json", "/.well-known/openid-configuration", "/auth/verify", "/v1/auth/verify", exchangePath,
		selfPath, "/v1/profile/auth/sessions", "/v1/profile/sessions", "/v1/profile/export", grantsPath, servicesPath, servicesPath + "/map",
	} {
		fits(kai.get(path).ok())
	}

	for name, route := range routes {
		method, path, _ := strings.Cut(strings.ReplaceAll(name, "{slug}", "nothing"), " ")
		if _, refuses := route.Responses[401]; refuses && !strings.Contains(path, "{") {
			fits(s.send(method, path, nil))
		}
		// The document's own schema names only its first field.
		if _, isJSON := route.Responses[200].Content["application/json"]; isJSON && !seen[name] && path != "/openapi.json" {
			t.Errorf("no success of %s was tried", name)
		}
	}
}

func TestOpenAPIPassesRedocly(t *testing.T) {
	w := newWorld(t)
	w.publicURL = "https://auth.example.test"
	file := filepath.Join(t.TempDir(), "openapi.json")
	check(t, os.WriteFile(file, w.start().get("/openapi.json").ok().body, 0o600))

	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", "node/node_modules/@redocly/cli/bin/cli.js", "lint", "--extends=recommended", "--format=json", file)
	cmd.Env = append(os.Environ(), "REDOCLY_TELEMETRY=off", "REDOCLY_SUPPRESS_UPDATE_NOTICE=true")
	cmd.Stderr = newOutput(t, "redocly")
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	var report struct {
		Problems []struct {
			RuleID   string
			Location []struct{ Pointer string }
		}
	}
	check(t, json.Unmarshal(out, &report))
	var warnings []string
	for _, p := range report.Problems {
		warnings = append(warnings, fmt.Sprint(p.RuleID, " ", strings.ReplaceAll(p.Location[0].Pointer, "~1", "/")))
	}
	sameSet(t, "the warnings", warnings,
		"info-license #/info", // the terms of a deployment's API are its operator's
		// These two succeed by redirecting.
		"operation-2xx-response #/paths//v1/auth/microsoft/login/get/responses",
		"operation-2xx-response #/paths//v1/auth/service/exchange/get/responses",
	)
}

func TestReferencePageInABrowser(t *testing.T) {
	s := newWorld(t).start()
	b := newTab(t).open(s.url + "/docs").hasStatus(200).audit("reference")
	var shown []string
	for _, summary := range evaluate[[]string](b, `[...document.querySelectorAll("details.route")].map(d => (d.open = true, d.firstElementChild.textContent))`) {
		shown = append(shown, strings.Join(strings.Fields(summary)[:2], " "))
	}
	sameSet(t, "the routes shown", shown, slices.Collect(maps.Keys(s.described()))...)
	b.shows("#join", "joinToken", "invalid_scope").audit("reference-unfolded")
}
