package e2e

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// goApp is an app built on go-oidc and x/oauth2, which knows only the issuer.
type goApp struct {
	oauth2.Config
	t        *testing.T
	ctx      context.Context
	provider *oidc.Provider
}

func newGoApp(t *testing.T, s *replica, registered service) goApp {
	t.Helper()
	ctx, cancel := context.WithTimeout(oidc.ClientContext(t.Context(), s.http), patience)
	t.Cleanup(cancel)
	provider, err := oidc.NewProvider(ctx, s.url)
	check(t, err)
	return goApp{t: t, ctx: ctx, provider: provider, Config: oauth2.Config{
		ClientID: registered.Slug, ClientSecret: registered.ClientSecret, Endpoint: provider.Endpoint(), RedirectURL: siteBack,
		Scopes: []string{oidc.ScopeOpenID, "profile", "email", oidc.ScopeOfflineAccess},
	}}
}

// knows checks that the ID token and userinfo both name the player.
func (a goApp) knows(tokens *oauth2.Token, uuid, name string) *oidc.IDToken {
	t := a.t
	t.Helper()
	raw, _ := tokens.Extra("id_token").(string)
	id, err := a.provider.Verifier(&oidc.Config{ClientID: a.ClientID}).Verify(a.ctx, raw)
	check(t, err)
	check(t, id.VerifyAccessToken(tokens.AccessToken))
	info, err := a.provider.UserInfo(a.ctx, oauth2.StaticTokenSource(tokens))
	check(t, err)

	type claims struct {
		Subject string `json:"sub"`
		Name    string `json:"preferred_username"`
		Email   string `json:"email"`
	}
	var signed, fetched claims
	check(t, errors.Join(id.Claims(&signed), info.Claims(&fetched)))
	equal(t, "the ID token's claims", signed, claims{uuid, name, uuid + "@players.invalid"})
	equal(t, "userinfo", fetched, signed)
	return id
}

func (a goApp) refresh(old *oauth2.Token) (*oauth2.Token, error) {
	return a.TokenSource(a.ctx, &oauth2.Token{RefreshToken: old.RefreshToken}).Token()
}

func TestGoOIDCSignsInAndRefreshes(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	app, alex := newGoApp(t, s, s.member(w, "Steve").register(draftOf("wiki"))), s.member(w, "Alex")

	verifier := oauth2.GenerateVerifier()
	link := app.AuthCodeURL("the state", oidc.Nonce("the nonce"), oauth2.S256ChallengeOption(verifier))
	back, err := url.Parse(alex.decide(strings.TrimPrefix(link, s.url), "allow"))
	check(t, err)
	equal(t, "the state", back.Query().Get("state"), "the state")
	first, err := app.Exchange(app.ctx, back.Query().Get("code"), oauth2.VerifierOption(verifier))
	check(t, err)
	equal(t, "the nonce", app.knows(first, w.uuid("Alex"), "Alex").Nonce, "the nonce")

	second, err := app.refresh(first)
	check(t, err)
	app.knows(second, w.uuid("Alex"), "Alex")
	equal(t, "whether the refresh token rotated", second.RefreshToken != first.RefreshToken, true)

	alex.delete(grantsPath + "/wiki").is(204)
	_, err = app.refresh(second)
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); !ok || refusal.ErrorCode != "invalid_grant" {
		t.Errorf("a refresh after the consent was withdrawn gave %v, want invalid_grant", err)
	}
}

func TestGoOIDCConnectsADevice(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	app := newGoApp(t, s, s.member(w, "Steve").register(serviceDraft{Slug: "launcher", Name: "Launcher", Public: true}))

	device, err := app.DeviceAuth(app.ctx)
	check(t, err)
	s.member(w, "Alex").approveDeviceAt(device.VerificationURIComplete)
	device.Interval = 1 // the library waits even before its first poll
	tokens, err := app.DeviceAccessToken(app.ctx, device)
	check(t, err)
	app.knows(tokens, w.uuid("Alex"), "Alex")

	tokens, err = app.refresh(tokens)
	check(t, err)
	s.checkFor("launcher", tokens.AccessToken).ok().hasHeader("X-Auth-Request-User", w.uuid("Alex"))
}

func (c client) approveDeviceAt(link string) {
	c.t.Helper()
	page := strings.TrimPrefix(link, c.url)
	says(c.t, string(c.postForm(page, c.consentForm(page, "allow")).ok().body), "You are connected")
}
