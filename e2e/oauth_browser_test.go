package e2e

import (
	"net/url"
	"strings"
	"testing"
)

func TestChromiumConnectsADevice(t *testing.T) {
	w := newWorld(t)
	s, p, _ := oauthWorld(w)
	d := p.startDevice()
	b := newTab(t).open(d.Complete).audit("signin-qr")
	equal(t, "the QR code shown", evaluate[string](b, `(qr => qr.naturalWidth ? qr.src : "")(document.querySelector(".qr"))`), d.QRImage)
	b.follow(microsoftButton).pick("Alex").shows("main", "Site map", d.UserCode).audit("device-consent")
	b.follow(allowButton).shows("main", "You are connected", "Alex").audit("device-done")
	s.checkFor("map", p.poll(d).tokens().Access).ok()

	d = p.startDevice()
	b.open(d.URI).audit("device-entry").fill("#user_code", `"><b>wrong`).follow(saveButton).hasStatus(400)
	b.shows("[role=alert]", "not known").audit("device-error")
	equal(t, "what was typed", b.value("#user_code"), `"><b>wrong`)
	b.open(d.URI).fill("#user_code", strings.ToLower(d.UserCode)).follow(saveButton)
	b.follow("button[value=cancel]").shows("h1", "Not connected").audit("device-denied")
	p.poll(d).fault(400, "access_denied")
}

func TestChromiumSignsInAgainForAnApp(t *testing.T) {
	w := newWorld(t)
	s, p, _ := oauthWorld(w)
	back := newForeignSite(t) + "/back"
	s.member(w, "Steve").patch("map", serviceDraft{RedirectURLs: []string{back}}).ok()
	b := newTab(t).signIn(s, "Steve").open(s.url+"/dash/services/map").shows("main", "OpenID Connect", s.url).audit("service-openid")

	b.open(s.url + p.link("redirect_uri", back, "prompt", "login", "scope", "openid profile email offline_access"))
	b.shows("main", "sign in again").audit("signin-again")
	b.follow(microsoftButton).pick("Alex").shows("main", "Signed in as Alex").audit("openid-consent")
	arrived, err := url.Parse(b.follow(allowButton).url())
	check(t, err)
	equal(t, "state", arrived.Query().Get("state"), partyState)
	equal(t, "the player", p.idClaims(p.trade(arrived.Query().Get("code"), "redirect_uri", back).tokens()).Username, "Alex")
}
