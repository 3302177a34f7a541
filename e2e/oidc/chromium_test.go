package oidc

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/registry"
)

func TestChromiumConnectsADevice(t *testing.T) {
	w := NewWorld(t)
	s, p, _ := OAuthWorld(w)
	d := p.StartDevice()
	b := NewTab(t).Open(d.Complete).Audit("signin-qr")
	Equal(t, "the QR code shown", Evaluate[string](b, `(qr => qr.naturalWidth ? qr.src : "")(document.querySelector(".qr"))`), d.QRImage)
	b.Follow(MicrosoftButton).Pick("Alex").Shows("main", "Site map", d.UserCode).Audit("device-consent")
	b.Follow(AllowButton).Shows("main", "You are connected", "Alex").Audit("device-done")
	s.CheckFor("map", p.Poll(d).Tokens().Access).Ok()

	d = p.StartDevice()
	b.Open(d.URI).Audit("device-entry").Fill("#user_code", `"><b>wrong`).Follow(SaveButton).HasStatus(400)
	b.Shows("[role=alert]", "not known").Audit("device-error")
	Equal(t, "what was typed", b.Value("#user_code"), `"><b>wrong`)
	b.Open(d.URI).Fill("#user_code", strings.ToLower(d.UserCode)).Follow(SaveButton)
	b.Follow("button[value=cancel]").Shows("h1", "Not connected").Audit("device-denied")
	p.Poll(d).Fault(400, "access_denied")
}

func TestChromiumSignsInAgainForAnApp(t *testing.T) {
	w := NewWorld(t)
	s, p, _ := OAuthWorld(w)
	back := NewForeignSite(t) + "/back"
	s.Member(w, "Steve").Patch("map", ServiceDraft{RedirectURLs: []string{back}}).Ok()
	b := NewTab(t).SignIn(s, "Steve").Open(s.URL+"/dash/services/map").Shows("main", "OpenID Connect", s.URL).Audit("service-openid")

	b.Open(s.URL + p.Link("redirect_uri", back, "prompt", "login", "scope", "openid profile email offline_access"))
	b.Shows("main", "sign in again").Audit("signin-again")
	b.Follow(MicrosoftButton).Pick("Alex").Shows("main", "Signed in as Alex").Audit("openid-consent")
	arrived, err := url.Parse(b.Follow(AllowButton).URL())
	Check(t, err)
	Equal(t, "state", arrived.Query().Get("state"), PartyState)
	Equal(t, "the player", p.IDClaims(p.Trade(arrived.Query().Get("code"), "redirect_uri", back).Tokens()).Username, "Alex")
}

func TestChromiumPostsTheAnswerAndSignsOut(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(w.WithAdmins("Kai"))
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintf(w, `<!doctype html><title>App</title><p id="code">%s</p>`, html.EscapeString(r.PostFormValue("code")))
	}))
	t.Cleanup(site.Close)
	back, p := strings.Replace(site.URL, "127.0.0.1", "localhost", 1)+"/back", newListener(w, s.Client, "wiki")
	w.EditService("wiki", registry.Draft{RedirectURLs: []string{back}})
	b := NewTab(t).SignIn(s, "Kai").Open(s.URL + "/dash/services/wiki").Audit("service-logout")
	set := p.Trade(b.Open(s.URL+p.Link("redirect_uri", back, "response_mode", "form_post")).Follow(AllowButton).IsAt(back).Text("#code"), "redirect_uri", back).Tokens()

	b.Open(s.URL+logoutLink("client_id", "wiki", "post_logout_redirect_uri", back)).Shows("main", "Kai", "You will return to").Audit("logout")
	b.Follow(SaveButton).IsAt(back)
	p.Await(set.ID)
	b.SignIn(s, "Kai").Open(s.URL+logoutLink("id_token_hint", "junk")).Shows("main", "could not be checked").Audit("logout-doubtful")
	b.Follow(SaveButton).Shows("h1", "You are signed out").Audit("signed-out")
}
