package e2e

import (
	"net/url"
	"strings"
	"testing"

	"irondoor/internal/config"
)

func (b *tab) enterCode(code string) *tab {
	return b.fill("#code", code).follow(buttonOf(gameCodePath))
}

// carryOnByCode follows a path to the sign-in page, fills in its form, and returns where that leads.
func (c client) carryOnByCode(w *world, path, code string) string {
	c.t.Helper()
	page := c.get(path)
	for page.location() != "" {
		page = c.get(strings.TrimSuffix(strings.TrimPrefix(page.location(), w.publicURL), "#"))
	}
	page.ok()
	// A typing mistake must not lose the destination.
	for _, typed := range []string{"2222-2222", code} {
		form := url.Values{"code": {typed}}
		for _, name := range []string{"next", "platform", "redirect"} {
			form[name] = page.all(`name="` + name + `" value="([^"]+)"`)
		}
		page = c.postForm(gameCodePath, form)
	}
	return page.movesOnTo()
}

func TestGameCodeCarriesEveryFlowWithoutMicrosoft(t *testing.T) {
	w := newWorld(t)
	const shop = "https://shop.example.test/back"
	s := w.start(withGame, func(s *config.Settings) { s.Platforms = "shop=" + shop })
	owner := s.bearer(s.visitor(w).signInByCode(s.gameCode("Steve")).cookie(dashCookie))
	owner.register(draftOf("map"))
	p := s.party(w, owner, "wiki", false)

	alex := s.visitor(w)
	back := alex.decide(alex.carryOnByCode(w, p.link("scope", "openid profile"), s.gameCode("Alex")), "allow")
	equal(t, "the ID token's player", p.idClaims(p.trade(p.returned(back).Get("code")).tokens()).Username, "Alex")

	kai := s.visitor(w)
	back = kai.decide(kai.carryOnByCode(w, consentPage("map", siteBack), s.gameCode("Kai")), "allow")
	equal(t, "the service's player", s.self(serviceTokenIn(t, back, siteBack, "map")).Name, "Kai")

	back = s.visitor(w).carryOnByCode(w, exchangePath+"?platform=shop", s.gameCode("Noor"))
	equal(t, "the platform's player", s.self(tokenIn(t, back, shop)).Name, "Noor")
}

func TestGameCodeSignInPageOffersWhatIsSetUp(t *testing.T) {
	w := newWorld(t)
	b := newTab(t)
	for _, c := range []struct {
		name                    string
		server                  *replica
		forms, links, apologies int
	}{
		{"game", w.start(withGame), 1, 0, 0},
		{"both", w.start(withGame, withMicrosoft), 1, 1, 0},
		{"microsoft", w.start(withMicrosoft), 0, 1, 0},
		{"neither", w.start(), 0, 0, 1},
	} {
		b.open(c.server.url + signInPage).audit("signin-" + c.name)
		equal(t, c.name+": code fields", b.count("#code"), c.forms)
		equal(t, c.name+": links to Microsoft", b.count(`main a[href^="/dash/signin/microsoft"]`), c.links)
		equal(t, c.name+": explanations", b.count("main .empty"), c.apologies)
	}
}

func TestGameCodeFromTheSandboxSignsChromiumIn(t *testing.T) {
	urls := newWorld(t).spawnSandbox(`(?s)Listening on (\S+).*simulated game:  (\S+)\n`)
	server, page := urls[1], urls[2]
	newClient(t, page, page).postForm("", asPlayer("<no name>")).errorPage(400, "failed to connect")

	b := newTab(t).open(page).follow("form button").audit("sandbox-game")
	code := codeOn(t, b.text("#screen"))
	b.open(server + signInPage).enterCode(code)
	b.open(server+accountPage).shows("main", "Steve")
	b.open(server + "/dash/admin/players").hasStatus(200).isAt(server + "/dash/admin/players")
}
