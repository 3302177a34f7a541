package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"irondoor/internal/config"
)

// This file plays the owner of a service, and a player who signs in to one.

const (
	servicesPath     = "/v1/services"
	serviceTokenPath = "/v1/auth/service/token"
	grantsPath       = "/v1/profile/grants"

	// siteBack is a redirect that is not on loopback. Nothing ever dials it.
	siteBack = "https://map.example.test/back"
)

type serviceDraft struct {
	Slug           string   `json:"slug,omitempty"`
	Name           string   `json:"name,omitempty"`
	Description    string   `json:"description,omitempty"`
	RedirectURLs   []string `json:"redirectUrls,omitzero"`
	Permissions    []string `json:"permissions,omitzero"`
	Public         bool     `json:"public,omitempty"`
	Flows          []string `json:"flows,omitzero"`
	Access         string   `json:"access,omitempty"`
	AllowedPlayers []string `json:"allowedPlayers,omitzero"`
	Disabled       *bool    `json:"disabled,omitempty"`
}

type service struct {
	serviceDraft
	ID           string `json:"id"`
	OwnerID      string `json:"ownerId"`
	Level        string `json:"verificationLevel"`
	Verified     bool   `json:"verified"`
	ClientSecret string `json:"clientSecret"`
}

func draftOf(slug string) serviceDraft {
	return serviceDraft{Slug: slug, Name: "Site " + slug, RedirectURLs: []string{siteBack}, Permissions: []string{"profile:read"}}
}

// withAdmins switches Microsoft sign-in on, and makes these players admins.
func (w *world) withAdmins(names ...string) func(*config.Settings) {
	var ids []string
	for _, name := range names {
		ids = append(ids, w.uuid(name))
	}
	return func(s *config.Settings) {
		withMicrosoft(s)
		s.Admins = strings.Join(ids, ",")
	}
}

func (w *world) uuid(name string) string {
	w.t.Helper()
	player, err := w.mojang.Account(name)
	check(w.t, err)
	return player.ID
}

// member signs a player in, and returns a visitor who also sends Dash's token as Bearer.
func (c client) member(w *world, name string) client {
	c.t.Helper()
	v := c.visitor(w).signIn(name)
	return v.bearer(v.cookie(dashCookie))
}

func (c client) register(d serviceDraft) service {
	c.t.Helper()
	return decode[service](postJSON(c, servicesPath, d).is(201))
}

func (c client) service(slug string) service {
	c.t.Helper()
	return decode[service](c.get(servicesPath + "/" + slug).ok())
}

func (c client) patch(slug string, d serviceDraft) reply {
	c.t.Helper()
	text, err := json.Marshal(d)
	check(c.t, err)
	return c.send("PATCH", servicesPath+"/"+slug, bytes.NewReader(text))
}

func (c client) setLevel(slug, level string) reply {
	return c.send("PUT", servicesPath+"/"+slug+"/verification", strings.NewReader(fmt.Sprintf(`{"verificationLevel":%q}`, level)))
}

func (c client) askServiceToken(slug string) reply {
	return postJSON(c, serviceTokenPath, map[string]string{"service": slug, "redirect": siteBack})
}

func (c client) serviceToken(slug string) string {
	c.t.Helper()
	return decode[grant](c.askServiceToken(slug).ok()).AccessToken
}

func (c client) checkFor(slug, token string) reply {
	return c.bearer(token).get(checkPath + "?service=" + slug)
}

func serviceQuery(slug, redirect string) string {
	return "?service=" + slug + "&redirect=" + url.QueryEscape(redirect)
}

func consentPage(slug, redirect string) string { return "/dash/consent" + serviceQuery(slug, redirect) }

// all returns the pattern's group, wherever it is found in a page.
func (r reply) all(pattern string) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(r.body, -1) {
		found = append(found, html.UnescapeString(string(match[1])))
	}
	return found
}

// consentForm opens a page that must ask for consent, and fills in its form.
func (c client) consentForm(path, decision string) url.Values {
	c.t.Helper()
	shown := c.get(path).ok().all(`name="shown" value="([^"]+)"`)
	equal(c.t, "the number of consent forms", len(shown), 1)
	return url.Values{"shown": shown, "decision": {decision}}
}

// decide answers a consent page, and returns where that leads.
func (c client) decide(path, decision string) string {
	c.t.Helper()
	return c.postForm(path, c.consentForm(path, decision)).is(303).hasHeader("Cache-Control", "no-store").location()
}

// serviceTokenIn is tokenIn for the fragment that a service gets.
func serviceTokenIn(t *testing.T, address, target, slug string) string {
	t.Helper()
	rest, ok := strings.CutSuffix(address, "&service="+slug)
	if !ok {
		t.Fatalf("arrived at %s, want &service=%s at its end", address, slug)
	}
	return tokenIn(t, rest, target)
}

// onEachPage follows a list in Dash to its end, and returns what all finds on the way.
func (c client) onEachPage(path, pattern string) (found []string, pages int) {
	c.t.Helper()
	for next := []string{path}; len(next) > 0 && pages < 10; pages++ {
		r := c.get(next[0]).ok()
		found, next = append(found, r.all(pattern)...), r.all(`href="([^"]+)" rel="next"`)
	}
	return found, pages
}

func inOrder(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	equal(t, what, fmt.Sprintf("%.2000q", got), fmt.Sprintf("%.2000q", want))
}
