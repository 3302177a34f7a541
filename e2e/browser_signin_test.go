package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

// pick signs in on the simulator's page.
func (b *tab) pick(name string) *tab {
	b.t.Helper()
	return b.fill("input#name", name).follow("button#signin")
}

// signIn goes through Microsoft to the account page.
func (b *tab) signIn(s *replica, name string) *tab {
	b.t.Helper()
	return b.open(s.url + loginPath + "?platform=dash").pick(name).isAt(s.url + accountPage)
}

// withPlatforms puts build-moe and a wiki on a site.
func withPlatforms(site string) func(*config.Settings) {
	return func(s *config.Settings) { s.MicrosoftBuildMoeRedirect, s.Platforms = site+"/moe", "wiki="+site+"/wiki" }
}

func TestChromiumSignsInToASite(t *testing.T) {
	w := newWorld(t)
	site := newForeignSite(t)
	s := w.start(withMicrosoft, withPlatforms(site))
	b := newTab(t).withoutScripts()
	for start, target := range map[string]string{
		loginTo(site + "/back?a=1&b=x%27y"): site + "/back?a=1&b=x%27y",
		loginPath + "?platform=build-moe":   site + "/moe",
		loginPath + "?platform=wiki":        site + "/wiki",
	} {
		b.open(s.url + start).follow(`button[name=trouble][value=no-java]`)
		says(t, loginErrorIn(t, b.url(), target), "No Java profile")
		b.open(s.url + start).pick("Alex")
		equal(t, "the token's owner", s.self(tokenIn(t, b.url(), target)).Name, "Alex")
	}
}

func TestChromiumSignsInToDash(t *testing.T) {
	for _, mode := range []string{"with scripts", "without scripts"} {
		t.Run(mode, func(t *testing.T) {
			s := newWorld(t).start(withMicrosoft)
			b := newTab(t)
			if mode == "without scripts" {
				b.withoutScripts()
			}
			b.open(s.url+loginPath+"?platform=dash").follow("button#cancel").shows("[role=alert]", "cancelled")
			b.signIn(s, "Steve").shows("h1", "Steve")
			b.open(s.url + exchangePath + "?platform=dash").isAt(s.url + accountPage)
			b.open(s.url+loginTo(s.url+accountPage)).pick("Alex").isAt(s.url+accountPage).shows("h1", "Alex")
			for _, address := range b.visited() {
				if mentions(address, "authToken") {
					t.Errorf("the history holds %s", address)
				}
			}
		})
	}
}

func TestChromiumSignsInWithNoDestination(t *testing.T) {
	s := newWorld(t).start(withMicrosoft)
	b := newTab(t)
	b.open(s.url + loginPath).audit("simulator").follow(`button[name=trouble][value=child]`)
	b.hasStatus(403).shows("main", "403", "family").audit("refused")
	b.open(s.url+loginPath).follow(`button[name=trouble][value=not-approved]`).hasStatus(503).shows("main", "not yet approved")
	b.open(s.url+loginTo("http://localhost:x@other.example/")).hasStatus(400).shows("main", "400", "redirect")

	token := b.open(s.url + loginPath).pick("Steve").hasStatus(200).audit("token").text("#token")
	holdsScopes(t, "the shown token", token, catalogue()...)
	equal(t, "the token's owner", s.self(token).Name, "Steve")
	equal(t, "whether the address holds the token", mentions(b.url(), token), false)
	equal(t, "what scripts see of the cookies", evaluate[string](b, "document.cookie"), "")
}

func TestChromiumIsNotSignedInByABadCallback(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	b := newTab(t)
	spent := b.open(s.url + loginPath).pick("Steve").url()
	b.follow(`main a[href="/dash/account"]`).follow(`form[action="/dash/signout"] button`)
	foreign := s.url + s.visitor(w).pickAccount(loginPath, asPlayer("Alex"))
	for _, callback := range []string{spent, foreign, s.url + callbackPath, s.url + callbackPath + "?code=x&state=unknown"} {
		says(t, loginErrorIn(t, b.open(callback).url(), s.url+signInPage), "Start again")
		b.shows("[role=alert]", "Start again").open(s.url + accountPage).isAt(s.url + signInPage)
	}
	equal(t, "calls to the token route", w.mojang.Calls(sandbox.RouteToken), 1)
}

func TestChromiumExchanges(t *testing.T) {
	for _, platform := range []string{"dash", "build-moe", "other"} {
		t.Run(platform, func(t *testing.T) {
			w := newWorld(t)
			site := newForeignSite(t)
			s := w.start(withMicrosoft, withPlatforms(site))
			b := newTab(t)
			// From another site, because that is where SameSite could hold the cookie back.
			exchange := func() *tab {
				evaluate[string](b.open(site), fmt.Sprintf(`document.body.innerHTML = '<a href="%s">Sign in</a>'`, s.url+exchangePath+"?platform="+platform))
				return b.follow("a")
			}
			exchange().pick("Steve") // there is no cookie yet
			switch platform {
			case "dash":
				b.isAt(s.url + accountPage)
				exchange().isAt(s.url+accountPage).shows("h1", "Steve")
			case "build-moe":
				first := tokenIn(t, b.url(), site+"/moe")
				s.freshInSameSession(first, tokenIn(t, exchange().url(), site+"/moe"))
			default:
				first := b.text("#token")
				var answer exchanged
				check(t, json.Unmarshal([]byte(exchange().text("pre")), &answer))
				s.freshInSameSession(first, answer.AccessToken)
			}
			equal(t, "visits to Microsoft", w.mojang.Calls(sandbox.RouteAuthorize), 1)
		})
	}
}

func (c client) freshInSameSession(old, fresh string) {
	c.t.Helper()
	c.checkToken(fresh).ok()
	if before, after := claimsOf(c.t, old), claimsOf(c.t, fresh); before.ID == after.ID || before.SessionID != after.SessionID {
		c.t.Errorf("the exchange turned %+v into %+v", before, after)
	}
}

func TestChromiumUsesADashHostedElsewhere(t *testing.T) {
	w := newWorld(t)
	dash, sibling := newSite(t), newSite(t)
	s := w.start(withMicrosoft, func(s *config.Settings) { s.MicrosoftDashRedirect = dash + "/in" })
	mod := s.login("Steve")
	b := newTab(t)
	fetch := func(path, options string) string {
		return evaluate[string](b, fmt.Sprintf(`fetch(%q, %s).then(async r => r.status + " " + await r.text(), () => "blocked")`, s.url+path, options))
	}
	const withCookies = `{credentials: "include"}`

	b.open(s.url + loginPath + "?platform=dash").follow("button#cancel")
	says(t, loginErrorIn(t, b.url(), dash+"/in"), "cancelled")
	tokenIn(t, b.open(s.url+exchangePath+"?platform=dash").pick("Steve").url(), dash+"/in")

	// A sibling's requests carry the cookies too, but it may not read the answer.
	b.open(sibling)
	equal(t, "a sibling's exchange", fetch(exchangePath, withCookies), "blocked")
	var console strings.Builder
	eventually(t, "the console reports the blocked request", func() bool {
		fmt.Fprint(&console, b.takeErrors())
		return mentions(console.String(), "CORS", "ERR_FAILED")
	})

	token := tokenIn(t, b.open(s.url+exchangePath+"?platform=dash").url(), dash+"/in")
	says(t, fetch(exchangePath, withCookies), "200 ", "accessToken")
	end := fmt.Sprintf(`{method: "DELETE", headers: {Authorization: "Bearer %s"}}`, token)
	equal(t, "ending a session", fetch(sessionsPath+"/"+claimsOf(t, mod).SessionID, end), "204 ")
	s.checkToken(mod).is(401)
	equal(t, "the logout", fetch(logoutPath, `{method: "POST", credentials: "include"}`), "204 ")
	s.checkToken(token).is(401)
}
