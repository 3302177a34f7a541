package mod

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

	. "irondoor/e2e/rig"
)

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
	s := NewWorld(t).Start(WithMicrosoft)
	exceptions := []string{
		"GET /{$}", "GET /favicon.ico", "GET /docs", // for people
		"POST /oauth/authorize", "POST /oauth/logout", // the targets of forms, described with their GETs
	}
	routes := s.Described()
	SameSet(t, "the routes", append(slices.Collect(maps.Keys(routes)), exceptions...),
		slices.DeleteFunc(slices.Clone(s.Routes), func(route string) bool { return strings.Contains(route, " /dash") })...)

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
	w := NewWorld(t)
	s := w.Start(w.WithAdmins("Kai"), Unlimited)
	routes, kai := s.Described(), s.Member(w, "Kai")
	matcher := strings.NewReplacer("/map", "/{slug}", "/nothing", "/{slug}", "/builders", "/{name}", "/Alex", "/{player}")
	seen := map[string]bool{}
	fits := func(r Reply) Reply {
		t.Helper()
		Check(t, r.Err)
		name, _, _ := strings.Cut(matcher.Replace(r.Request), "?")
		body := routes[name].Responses[r.Status]
		media, ok := body.Content["application/json"]
		if !ok {
			t.Errorf("%s: %d %s is not described", name, r.Status, r.Body)
		} else if err := conforms(media.Schema, r.Body); err != nil {
			t.Errorf("%s answered %s: %v", name, r.Body, err)
		} else if code := Decode[struct{ Error string }](r).Error; !strings.Contains(body.Description, code) {
			t.Errorf("%s: the error %d %s is not described", name, r.Status, code)
		}
		seen[name] = seen[name] || r.Status < 300
		return r
	}

	p := s.Prove("Kai")
	fits(s.Verify(p).Ok())
	fits(s.Verify(p).Is(401))
	fits(s.Post("/v1/auth/session/minecraft/join", "{}").Ok())
	held := s.CertificateOf(w, "Kai")
	s.Certified(held)
	fits(s.Certify(s.SignWith(held)).Ok())

	app := s.Party(w, kai, "map", false)
	set := app.Tokens(kai, "scope", "openid profile email offline_access")
	fits(app.Refresh(set.Refresh).Ok())
	fits(app.Call("introspect", "token", set.Access).Ok())
	fits(app.Call("introspect", "token", "unknown").Ok())
	fits(app.Call("device").Ok())
	fits(app.Poll(app.StartDevice()).Is(400))
	fits(s.Bearer(set.Access).Get("/oauth/userinfo").Ok())
	fits(s.Bearer(set.Access).Post("/oauth/userinfo", "").Ok())

	fits(PostJSON(kai, ServicesPath, DraftOf("own")).Is(201))
	fits(PostJSON(kai, ServicesPath, DraftOf("own")).Is(409))
	fits(kai.AskServiceToken("own").Ok())
	fits(kai.Get("/v1/auth/service/consent" + ServiceQuery("own", SiteBack)).Ok())
	fits(kai.Patch("map", ServiceDraft{Description: "A map"}).Ok())
	fits(kai.SetLevel("map", "verified").Ok())
	fits(kai.Post(ServicesPath+"/map/secret", "").Ok())
	fits(kai.Get(ServicesPath + "/nothing").Is(404))
	fits(kai.Send("PUT", GroupsPath+"/builders", strings.NewReader(w.Whitelist("Steve"))).Ok())
	fits(kai.Post(GroupsPath+"/builders/members", `{"players":["Alex"]}`).Ok())
	fits(kai.Delete(GroupsPath + "/builders/members/Alex").Ok())
	fits(s.Bearer(w.FollowKey("")).Get(FollowPath).Ok())
	for _, path := range []string{
		GroupsPath, GroupsPath + "/builders", GroupsPath + "/builders/members",
		"/healthz", "/readyz", "/.well-known/jwks.json", "/.well-known/openid-configuration", "/auth/verify", "/v1/auth/verify", ExchangePath,
		SelfPath, "/v1/profile/auth/sessions", "/v1/profile/sessions", "/v1/profile/export", GrantsPath, ServicesPath, ServicesPath + "/map",
	} {
		fits(kai.Get(path).Ok())
	}

	for name, route := range routes {
		method, path, _ := strings.Cut(strings.ReplaceAll(name, "{slug}", "nothing"), " ")
		if _, refuses := route.Responses[401].Content["application/json"]; refuses && !strings.Contains(path, "{") {
			fits(s.Send(method, path, nil))
		}
		// The document's own schema names only its first field.
		if _, isJSON := route.Responses[200].Content["application/json"]; isJSON && !seen[name] && path != "/openapi.json" {
			t.Errorf("no success of %s was tried", name)
		}
	}
}

func TestOpenAPIPassesRedocly(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	w.PublicURL = "https://auth.example.test"
	file := filepath.Join(t.TempDir(), "openapi.json")
	Check(t, os.WriteFile(file, w.Start().Get("/openapi.json").Ok().Body, 0o600))

	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", "node/node_modules/@redocly/cli/bin/cli.js", "lint", "--extends=recommended", "--format=json", file)
	cmd.Env = append(os.Environ(), "REDOCLY_TELEMETRY=off", "REDOCLY_SUPPRESS_UPDATE_NOTICE=true")
	cmd.Stderr = NewOutput(t, "redocly")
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
	Check(t, json.Unmarshal(out, &report))
	var warnings []string
	for _, p := range report.Problems {
		warnings = append(warnings, fmt.Sprint(p.RuleID, " ", strings.ReplaceAll(p.Location[0].Pointer, "~1", "/")))
	}
	SameSet(t, "the warnings", warnings,
		"info-license #/info", // the terms of a deployment's API are its operator's
		// These two succeed by redirecting.
		"operation-2xx-response #/paths//v1/auth/microsoft/login/get/responses",
		"operation-2xx-response #/paths//v1/auth/service/exchange/get/responses",
	)
}

func TestReferencePageInABrowser(t *testing.T) {
	s := NewWorld(t).Start()
	b := NewTab(t).Open(s.URL + "/docs").HasStatus(200).Audit("reference")
	var shown []string
	for _, summary := range Evaluate[[]string](b, `[...document.querySelectorAll("details.route")].map(d => (d.open = true, d.firstElementChild.textContent))`) {
		shown = append(shown, strings.Join(strings.Fields(summary)[:2], " "))
	}
	SameSet(t, "the routes shown", shown, slices.Collect(maps.Keys(s.Described()))...)
	b.Shows("#join", "joinToken", "invalid_scope").Audit("reference-unfolded")
}
