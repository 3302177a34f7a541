package e2e

import (
	"encoding/json"
	"fmt"
	"net/url"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const microsoftButton = `a[href^="/dash/signin/microsoft"]`

func buttonOf(action string) string { return fmt.Sprintf("form[action=%q] button", action) }

func TestEveryPageOfDashPassesTheAudit(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft, behindProxy)
	s.from("203.0.113.5").with("User-Agent", "Totems/1.4.2 (Minecraft 1.21.8; Fabric)").login("Steve")
	w.clock.advance(26 * time.Hour)
	s.from("2001:db8:85a3:8d3:1319:8a2e:370:7348").with("User-Agent", "Mozilla/5.0 (Android 15; Mobile; rv:140.0) Gecko/140.0 Firefox/140.0").manager(w, "Steve")
	w.clock.advance(3 * time.Hour)

	b := newTab(t)
	b.open(w.start().url+signInPage).shows("main", "not set up", "MICROSOFT_CLIENT_ID").audit("signin-off")
	b.open(s.url).isAt(s.url + signInPage).audit("signin")
	b.follow(microsoftButton).follow(`button[name=trouble][value=no-xbox]`).shows("[role=alert]", "no Xbox profile").audit("signin-failed")
	b.follow(microsoftButton).pick("Steve").isAt(s.url + accountPage).audit("account")
	b.shows("main", s.account("Steve").ID, "Mod login", "203.0.113.5", "Totems/1.4.2", "Microsoft sign-in", "Firefox on Android", "This browser")
	b.follow(`a[href="/dash/account/delete"]`).audit("delete")
	b.open(s.url+signInPage).shows("main", "Signed in as Steve").audit("signin-again")
	b.open(s.url + "/dash/nothing").hasStatus(404).audit("not-found")
	b.open(s.url+accountPage).follow(buttonOf("/dash/signout")).shows("[role=status]", "signed out").audit("signed-out")
}

func TestDashPagesThroughManySessions(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	oldest := s.login("Steve")
	for range 19 {
		w.clock.advance(time.Minute)
		s.login("Steve")
	}
	b := newTab(t).signIn(s, "Steve")
	equal(t, "rows on the first page", b.count(".rows li"), 20)
	second := b.follow("a[rel=next]").url()
	equal(t, "rows on the second page", b.count(".rows li"), 1)
	b.follow(buttonOf("/dash/sessions/" + claimsOf(t, oldest).SessionID + "/end"))
	b.open(second).shows("main", "no more sessions", "First page").audit("account-empty")
}

func TestDashWorksWithoutScripts(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	first, second := s.login("Steve"), s.login("Steve")
	b := newTab(t).withoutScripts()
	signedOut := func(notice string) {
		t.Helper()
		b.shows("[role=status]", notice).open(s.url + accountPage).isAt(s.url + signInPage)
	}

	b.open(s.url).follow(microsoftButton).pick("Steve").isAt(s.url + accountPage)
	equal(t, "the number of buttons that the script adds", b.count("[data-copy] + button"), 0)
	b.follow(buttonOf("/dash/sessions/"+claimsOf(t, first).SessionID+"/end")).shows("[role=status]", "has ended")
	s.checkToken(first).is(401)

	var data export
	check(t, json.Unmarshal(b.download(`a[href="/dash/account/export"]`, "irondoor-export.json"), &data))
	equal(t, "the export's player", data.Player.Name, "Steve")
	equal(t, "the number of exported sessions", len(data.Sessions), 3)

	b.follow(buttonOf("/dash/signout"))
	signedOut("signed out")
	s.checkToken(second).ok()

	equal(t, "rows after signing in again", b.signIn(s, "Steve").count(".rows li"), 2)
	b.follow(buttonOf("/dash/sessions/end"))
	signedOut("All your sessions")
	s.checkToken(second).is(401)

	// A page that needs a sign-in is come back to.
	b.open(s.url + "/dash/account/delete").follow(microsoftButton).pick("Steve").isAt(s.url + "/dash/account/delete")
	b.follow(buttonOf("/dash/account/delete"))
	signedOut("deleted")
	equal(t, "the number of sessions after coming back", len(s.export(s.manager(w, "Steve")).Sessions), 1)
}

func TestDashWorksByKeyboard(t *testing.T) {
	s := newWorld(t).start(withMicrosoft)
	mod := s.login("Steve")
	b := newTab(t)
	press := func(selector string) *tab {
		t.Helper()
		for presses := 0; b.count(selector+":focus") == 0; presses++ {
			if presses == 30 {
				t.Fatalf("the Tab key does not reach %s", selector)
			}
			b.do(chromedp.KeyEvent(kb.Tab))
		}
		if evaluate[string](b, "getComputedStyle(document.activeElement).outlineStyle") == "none" {
			t.Errorf("%s does not show that it has the focus", selector)
		}
		return b.leaveBy(chromedp.KeyEvent(kb.Enter))
	}
	b.open(s.url)
	press(microsoftButton).pick("Steve")
	press(buttonOf("/dash/sessions/" + claimsOf(t, mod).SessionID + "/end"))
	s.checkToken(mod).is(401)
	press(buttonOf("/dash/signout")).shows("[role=status]", "signed out")
}

func TestMarkupShowsAsText(t *testing.T) {
	const markup = `"'><img id=planted src=x><script>console.error(1)</script>{{.}}&amp;`
	s := newWorld(t).start(withMicrosoft)
	s.with("User-Agent", markup).login("Steve")
	b := newTab(t)
	b.open(s.url+"/dash?loginError="+url.QueryEscape(markup)).shows("[role=alert]", "Please try again")
	equal(t, "elements made of the loginError", b.count("#planted, main script"), 0)
	b.signIn(s, "Steve").shows(".rows", markup).audit("account-markup")
	equal(t, "elements made of the user agent", b.count("#planted, main script"), 0)
}

func TestDashDropsATokenFromTheAddressBar(t *testing.T) {
	s := newWorld(t).start(withMicrosoft)
	fragment := "#authToken=" + s.login("Alex") + "&expiresAt=2030-01-01T00:00:00Z"
	b := newTab(t)
	equal(t, "the address", b.open(s.url+signInPage+fragment).url(), s.url+signInPage)

	b.withoutScripts()
	for _, path := range []string{"/", "/dash", "/dash/", accountPage} {
		b.open("about:blank").open(s.url + path + fragment).isAt(s.url + signInPage)
	}
	b.signIn(s, "Steve").open(s.url+"/dash"+fragment).isAt(s.url+accountPage).shows("h1", "Steve")
}

func TestChromiumPostsNoFormFromASiblingSite(t *testing.T) {
	s := newWorld(t).start(withMicrosoft)
	// The same site by the browser's rules, so that it sends the cookies along.
	b := newTab(t).signIn(s, "Steve").open(newSite(t))
	evaluate[string](b, fmt.Sprintf(`document.body.innerHTML = '<form method="post" action="%s/dash/account/delete"><button>Go</button></form>'`, s.url))
	b.follow("button").hasStatus(403).shows("main", "Another site")
	b.open(s.url+accountPage).shows("h1", "Steve")
}

// Some browsers are set to ignore a refresh.
func TestWelcomePageHasALinkToo(t *testing.T) {
	w := newWorld(t)
	site := newSite(t) + "/back"
	r := w.start(withMicrosoft).visitor(w).signInFrom(loginTo(site), "Steve")
	says(t, string(r.body), `href="`+site+"#authToken="+tokenIn(t, r.movesOnTo(), site))
	says(t, r.header.Get("Content-Security-Policy"), "default-src 'none'", "frame-ancestors 'none'")
}
