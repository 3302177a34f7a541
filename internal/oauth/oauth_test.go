package oauth_test

import (
	"net/url"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/oauth"
	"irondoor/internal/registry"
	. "irondoor/internal/session/sessiontest"
	"irondoor/internal/token"
)

const back = "https://wiki.example.test/back"

// app is a registered service that Alex signs in to.
type app struct {
	*World
	provider *oauth.Provider
	service  identity.Service
}

func newApp(w *World, slug string) app {
	services := &registry.Registry{DB: w.DB, Now: w.Now, Catalogue: w.Config.Catalogue, Sessions: w.Sessions}
	saved, err := services.Create(w.Ctx, identity.Shell(), registry.Draft{Slug: &slug, Name: &slug, RedirectURLs: []string{back}})
	w.OK(err)
	return app{w, &oauth.Provider{Origin: w.Config.Origin, DB: w.DB, Keyring: w.Keyring, Sessions: w.Sessions, Registry: services, Now: w.Now}, saved.Service}
}

func (a app) code() string {
	a.T.Helper()
	_, alex := a.SignIn(Alex)
	request, err := a.provider.ParseAuthorization(a.service, url.Values{"response_type": {"code"}, "redirect_uri": {back}, "scope": {"openid offline_access"}})
	a.OK(err)
	code, err := a.provider.Authorize(a.Ctx, alex, request, identity.Client{})
	a.OK(err)
	return code
}

func (a app) redeem(code string) (oauth.Tokens, error) {
	return a.provider.RedeemCode(a.Ctx, a.service, code, back, "", identity.Client{})
}

func (a app) refresh(token string) (oauth.Tokens, error) {
	return a.provider.Refresh(a.Ctx, a.service, token, "")
}

func (a app) granted(tokens oauth.Tokens, err error) oauth.Tokens {
	a.T.Helper()
	a.OK(err)
	a.Accepts(tokens.AccessToken)
	return tokens
}

func (a app) denied(_ oauth.Tokens, err error) {
	a.T.Helper()
	a.Refused(err, "invalid_grant")
}

func TestACodeWorksOnceAndAReplayEndsItsSession(t *testing.T) {
	a := newApp(New(t), "wiki")
	code := a.code()
	tokens := a.granted(a.redeem(code))
	a.denied(a.redeem(code))
	a.Rejects(tokens.AccessToken)
}

func TestACodeLastsTwoMinutes(t *testing.T) {
	a := newApp(New(t), "wiki")
	early, late := a.code(), a.code()
	a.Wait(2*time.Minute - time.Second)
	a.granted(a.redeem(early))
	a.Wait(time.Second)
	a.denied(a.redeem(late))
}

func TestCodesAndRefreshTokensBelongToOneService(t *testing.T) {
	a := newApp(New(t), "wiki")
	other := newApp(a.World, "forum")
	other.code() // so that only the owner of the code differs
	code := a.code()
	other.denied(other.redeem(code))
	other.denied(other.refresh(a.granted(a.redeem(code)).RefreshToken))
}

func TestUsesOfARefreshTokenShareASuccessorForTenSeconds(t *testing.T) {
	a := newApp(New(t), "wiki")
	first := a.granted(a.redeem(a.code())).RefreshToken
	next := a.granted(a.refresh(first))
	a.Wait(10 * time.Second)
	if again := a.granted(a.refresh(first)); again.RefreshToken != next.RefreshToken {
		t.Error("the second use has another successor")
	}
	a.Wait(time.Second)
	a.denied(a.refresh(first))
	a.Rejects(next.AccessToken)
}

func TestAnIDTokenIsNoAccessToken(t *testing.T) {
	a := newApp(New(t), "wiki")
	tokens := a.granted(a.redeem(a.code()))
	_, err := token.Parse[token.ID](a.Keyring, tokens.IDToken, a.Config.Origin)
	a.OK(err)
	a.Rejects(tokens.IDToken, tokens.RefreshToken)
}
