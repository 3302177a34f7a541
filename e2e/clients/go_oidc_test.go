package clients

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	. "irondoor/e2e/rig"
)

// goApp is an app built on go-oidc and x/oauth2, which knows only the issuer.
type goApp struct {
	oauth2.Config
	t        *testing.T
	ctx      context.Context
	provider *oidc.Provider
}

func newGoApp(t *testing.T, s *Replica, registered Service) goApp {
	t.Helper()
	ctx, cancel := context.WithTimeout(oidc.ClientContext(t.Context(), s.HTTP), Patience)
	t.Cleanup(cancel)
	provider, err := oidc.NewProvider(ctx, s.URL)
	Check(t, err)
	return goApp{t: t, ctx: ctx, provider: provider, Config: oauth2.Config{
		ClientID: registered.Slug, ClientSecret: registered.ClientSecret, Endpoint: provider.Endpoint(), RedirectURL: SiteBack,
		Scopes: []string{oidc.ScopeOpenID, "profile", "email", oidc.ScopeOfflineAccess},
	}}
}

// knows checks that the ID token and userinfo both name the player.
func (a goApp) knows(tokens *oauth2.Token, uuid, name string) *oidc.IDToken {
	t := a.t
	t.Helper()
	raw, _ := tokens.Extra("id_token").(string)
	id, err := a.provider.Verifier(&oidc.Config{ClientID: a.ClientID}).Verify(a.ctx, raw)
	Check(t, err)
	Check(t, id.VerifyAccessToken(tokens.AccessToken))
	info, err := a.provider.UserInfo(a.ctx, oauth2.StaticTokenSource(tokens))
	Check(t, err)

	type claims struct {
		Subject string `json:"sub"`
		Name    string `json:"preferred_username"`
		Email   string `json:"email"`
	}
	var signed, fetched claims
	Check(t, errors.Join(id.Claims(&signed), info.Claims(&fetched)))
	Equal(t, "the ID token's claims", signed, claims{uuid, name, uuid + "@players.invalid"})
	Equal(t, "userinfo", fetched, signed)
	return id
}

func (a goApp) refresh(old *oauth2.Token) (*oauth2.Token, error) {
	return a.TokenSource(a.ctx, &oauth2.Token{RefreshToken: old.RefreshToken}).Token()
}

func TestGoOIDCSignsInAndRefreshes(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	app, alex := newGoApp(t, s, s.Member(w, "Steve").Register(DraftOf("wiki"))), s.Member(w, "Alex")

	verifier := oauth2.GenerateVerifier()
	link := app.AuthCodeURL("the state", oidc.Nonce("the nonce"), oauth2.S256ChallengeOption(verifier))
	back, err := url.Parse(alex.Decide(strings.TrimPrefix(link, s.URL), "allow"))
	Check(t, err)
	Equal(t, "the state", back.Query().Get("state"), "the state")
	first, err := app.Exchange(app.ctx, back.Query().Get("code"), oauth2.VerifierOption(verifier))
	Check(t, err)
	Equal(t, "the nonce", app.knows(first, w.UUID("Alex"), "Alex").Nonce, "the nonce")

	second, err := app.refresh(first)
	Check(t, err)
	app.knows(second, w.UUID("Alex"), "Alex")
	Equal(t, "whether the refresh token rotated", second.RefreshToken != first.RefreshToken, true)

	alex.Delete(GrantsPath + "/wiki").Is(204)
	_, err = app.refresh(second)
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); !ok || refusal.ErrorCode != "invalid_grant" {
		t.Errorf("a refresh after the consent was withdrawn gave %v, want invalid_grant", err)
	}
}

func TestGoOIDCConnectsADevice(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	app := newGoApp(t, s, s.Member(w, "Steve").Register(ServiceDraft{Slug: "launcher", Name: "Launcher", Public: true}))

	device, err := app.DeviceAuth(app.ctx)
	Check(t, err)
	s.Member(w, "Alex").ApproveDeviceAt(device.VerificationURIComplete)
	device.Interval = 1 // the library waits even before its first poll
	tokens, err := app.DeviceAccessToken(app.ctx, device)
	Check(t, err)
	app.knows(tokens, w.UUID("Alex"), "Alex")

	tokens, err = app.refresh(tokens)
	Check(t, err)
	s.CheckFor("launcher", tokens.AccessToken).Ok().HasHeader("X-Auth-Request-User", w.UUID("Alex"))
}
