package rig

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
	ServicesPath     = "/v1/services"
	serviceTokenPath = "/v1/auth/service/token"
	GrantsPath       = "/v1/profile/grants"

	// SiteBack is a redirect that is not on loopback. Nothing ever dials it.
	SiteBack = "https://map.example.test/back"
)

type ServiceDraft struct {
	Slug           string   `json:"slug,omitempty"`
	Name           string   `json:"name,omitempty"`
	Description    string   `json:"description,omitempty"`
	RedirectURLs   []string `json:"redirectUrls,omitzero"`
	Permissions    []string `json:"permissions,omitzero"`
	Public         bool     `json:"public,omitempty"`
	Flows          []string `json:"flows,omitzero"`
	Access         string   `json:"access,omitempty"`
	AllowedPlayers []string `json:"allowedPlayers,omitzero"`
	AllowedGroups  []string `json:"allowedGroups,omitzero"`
	DeniedGroups   []string `json:"deniedGroups,omitzero"`
	Disabled       *bool    `json:"disabled,omitempty"`
}

type Service struct {
	ServiceDraft
	ID           string `json:"id"`
	OwnerID      string `json:"ownerId"`
	Level        string `json:"verificationLevel"`
	Verified     bool   `json:"verified"`
	ClientSecret string `json:"clientSecret"`
}

func DraftOf(slug string) ServiceDraft {
	return ServiceDraft{Slug: slug, Name: "Site " + slug, RedirectURLs: []string{SiteBack}, Permissions: []string{"profile:read"}}
}

// WithAdmins switches Microsoft sign-in on, and makes these players admins.
func (w *World) WithAdmins(names ...string) func(*config.Settings) {
	var ids []string
	for _, name := range names {
		ids = append(ids, w.UUID(name))
	}
	return func(s *config.Settings) {
		WithMicrosoft(s)
		s.Admins = strings.Join(ids, ",")
	}
}

func (w *World) UUID(name string) string {
	w.T.Helper()
	player, err := w.Mojang.Account(name)
	Check(w.T, err)
	return player.ID
}

// Member signs a player in, and returns a visitor who also sends Dash's token as Bearer.
func (c Client) Member(w *World, name string) Client {
	c.T.Helper()
	v := c.Visitor(w).SignIn(name)
	return v.Bearer(v.Cookie(DashCookie))
}

func (c Client) Register(d ServiceDraft) Service {
	c.T.Helper()
	return Decode[Service](PostJSON(c, ServicesPath, d).Is(201))
}

func (c Client) Service(slug string) Service {
	c.T.Helper()
	return Decode[Service](c.Get(ServicesPath + "/" + slug).Ok())
}

func (c Client) Patch(slug string, d ServiceDraft) Reply {
	c.T.Helper()
	text, err := json.Marshal(d)
	Check(c.T, err)
	return c.Send("PATCH", ServicesPath+"/"+slug, bytes.NewReader(text))
}

func (c Client) SetLevel(slug, level string) Reply {
	return c.Send("PUT", ServicesPath+"/"+slug+"/verification", strings.NewReader(fmt.Sprintf(`{"verificationLevel":%q}`, level)))
}

func (c Client) AskServiceToken(slug string) Reply {
	return PostJSON(c, serviceTokenPath, map[string]string{"service": slug, "redirect": SiteBack})
}

func (c Client) ServiceToken(slug string) string {
	c.T.Helper()
	return Decode[Grant](c.AskServiceToken(slug).Ok()).AccessToken
}

func (c Client) CheckFor(slug, token string) Reply {
	return c.Bearer(token).Get(CheckPath + "?service=" + slug)
}

func ServiceQuery(slug, redirect string) string {
	return "?service=" + slug + "&redirect=" + url.QueryEscape(redirect)
}

func ConsentPage(slug, redirect string) string { return "/dash/consent" + ServiceQuery(slug, redirect) }

// All returns the pattern's group, wherever it is found in a page.
func (r Reply) All(pattern string) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(r.Body, -1) {
		found = append(found, html.UnescapeString(string(match[1])))
	}
	return found
}

// ConsentForm opens a page that must ask for consent, and fills in its form.
func (c Client) ConsentForm(path, decision string) url.Values {
	c.T.Helper()
	shown := c.Get(path).Ok().All(`name="shown" value="([^"]+)"`)
	Equal(c.T, "the number of consent forms", len(shown), 1)
	return url.Values{"shown": shown, "decision": {decision}}
}

// Decide answers a consent page, and returns where that leads.
func (c Client) Decide(path, decision string) string {
	c.T.Helper()
	return c.PostForm(path, c.ConsentForm(path, decision)).Is(303).HasHeader("Cache-Control", "no-store").Location()
}

// ServiceTokenIn is tokenIn for the fragment that a service gets.
func ServiceTokenIn(t *testing.T, address, target, slug string) string {
	t.Helper()
	rest, ok := strings.CutSuffix(address, "&service="+slug)
	if !ok {
		t.Fatalf("arrived at %s, want &service=%s at its end", address, slug)
	}
	return TokenIn(t, rest, target)
}

// OnEachPage follows a list in Dash to its end, and returns what all finds on the way.
func (c Client) OnEachPage(path, pattern string) (found []string, pages int) {
	c.T.Helper()
	for next := []string{path}; len(next) > 0 && pages < 10; pages++ {
		r := c.Get(next[0]).Ok()
		found, next = append(found, r.All(pattern)...), r.All(`href="([^"]+)" rel="next"`)
	}
	return found, pages
}

func InOrder(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	Equal(t, what, fmt.Sprintf("%.2000q", got), fmt.Sprintf("%.2000q", want))
}
