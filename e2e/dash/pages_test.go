package dash

import (
	"encoding/json"
	"fmt"
	"net/url"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	. "irondoor/e2e/rig"
)

func TestEveryPageOfDashPassesTheAudit(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, BehindProxy)
	s.From("203.0.113.5").With("User-Agent", "Totems/1.4.2 (Minecraft 1.21.8; Fabric)").Login("Steve")
	w.Clock.Advance(26 * time.Hour)
	s.From("2001:db8:85a3:8d3:1319:8a2e:370:7348").With("User-Agent", "Mozilla/5.0 (Android 15; Mobile; rv:140.0) Gecko/140.0 Firefox/140.0").Manager(w, "Steve")
	w.Clock.Advance(3 * time.Hour)

	b := NewTab(t)
	b.Open(w.Start().URL+SignInPage).Shows("main", "not set up", "MICROSOFT_CLIENT_ID").Audit("signin-off")
	b.Open(s.URL).IsAt(s.URL + SignInPage).Audit("signin")
	b.Follow(MicrosoftButton).Follow(`button[name=trouble][value=no-xbox]`).Shows("[role=alert]", "no Xbox profile").Audit("signin-failed")
	b.Follow(MicrosoftButton).Pick("Steve").IsAt(s.URL + AccountPage).Audit("account")
	b.Shows("main", s.Account("Steve").ID, "Mod login", "203.0.113.5", "Totems/1.4.2", "Microsoft sign-in", "Firefox on Android", "This browser")
	b.Follow(`a[href="/dash/account/delete"]`).Audit("delete")
	b.Open(s.URL+SignInPage).Shows("main", "Signed in as Steve").Audit("signin-again")
	b.Open(s.URL + "/dash/nothing").HasStatus(404).Audit("not-found")
	b.Open(s.URL+AccountPage).Follow(ButtonOf("/dash/signout")).Shows("[role=status]", "signed out").Audit("signed-out")
}

func TestDashPagesThroughManySessions(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	oldest := s.Login("Steve")
	for range 19 {
		w.Clock.Advance(time.Minute)
		s.Login("Steve")
	}
	b := NewTab(t).SignIn(s, "Steve")
	Equal(t, "rows on the first page", b.Count(".rows li"), 20)
	second := b.Follow("a[rel=next]").URL()
	Equal(t, "rows on the second page", b.Count(".rows li"), 1)
	b.Follow(ButtonOf("/dash/sessions/" + ClaimsOf(t, oldest).SessionID + "/end"))
	b.Open(second).Shows("main", "no more sessions", "First page").Audit("account-empty")
}

func TestDashWorksWithoutScripts(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	first, second := s.Login("Steve"), s.Login("Steve")
	b := NewTab(t).WithoutScripts()
	signedOut := func(notice string) {
		t.Helper()
		b.Shows("[role=status]", notice).Open(s.URL + AccountPage).IsAt(s.URL + SignInPage)
	}

	b.Open(s.URL).Follow(MicrosoftButton).Pick("Steve").IsAt(s.URL + AccountPage)
	Equal(t, "the number of buttons that the script adds", b.Count("[data-copy] + button"), 0)
	b.Follow(ButtonOf("/dash/sessions/"+ClaimsOf(t, first).SessionID+"/end")).Shows("[role=status]", "has ended")
	s.CheckToken(first).Is(401)

	var data Export
	Check(t, json.Unmarshal(b.Download(`a[href="/dash/account/export"]`, "irondoor-export.json"), &data))
	Equal(t, "the export's player", data.Player.Name, "Steve")
	Equal(t, "the number of exported sessions", len(data.Sessions), 3)

	b.Follow(ButtonOf("/dash/signout"))
	signedOut("signed out")
	s.CheckToken(second).Ok()

	Equal(t, "rows after signing in again", b.SignIn(s, "Steve").Count(".rows li"), 2)
	b.Follow(ButtonOf("/dash/sessions/end"))
	signedOut("All your sessions")
	s.CheckToken(second).Is(401)

	// A page that needs a sign-in is come back to.
	b.Open(s.URL + "/dash/account/delete").Follow(MicrosoftButton).Pick("Steve").IsAt(s.URL + "/dash/account/delete")
	b.Follow(ButtonOf("/dash/account/delete"))
	signedOut("deleted")
	Equal(t, "the number of sessions after coming back", len(s.Export(s.Manager(w, "Steve")).Sessions), 1)
}

func TestDashWorksByKeyboard(t *testing.T) {
	s := NewWorld(t).Start(WithMicrosoft)
	mod := s.Login("Steve")
	b := NewTab(t)
	press := func(selector string) *Tab {
		t.Helper()
		for presses := 0; b.Count(selector+":focus") == 0; presses++ {
			if presses == 30 {
				t.Fatalf("the Tab key does not reach %s", selector)
			}
			b.Do(chromedp.KeyEvent(kb.Tab))
		}
		if Evaluate[string](b, "getComputedStyle(document.activeElement).outlineStyle") == "none" {
			t.Errorf("%s does not show that it has the focus", selector)
		}
		return b.LeaveBy(chromedp.KeyEvent(kb.Enter))
	}
	b.Open(s.URL)
	press(MicrosoftButton).Pick("Steve")
	press(ButtonOf("/dash/sessions/" + ClaimsOf(t, mod).SessionID + "/end"))
	s.CheckToken(mod).Is(401)
	press(ButtonOf("/dash/signout")).Shows("[role=status]", "signed out")
}

func TestMarkupShowsAsText(t *testing.T) {
	const markup = `"'><img id=planted src=x><script>console.error(1)</script>{{.}}&amp;`
	s := NewWorld(t).Start(WithMicrosoft)
	s.With("User-Agent", markup).Login("Steve")
	b := NewTab(t)
	b.Open(s.URL+"/dash?loginError="+url.QueryEscape(markup)).Shows("[role=alert]", "Please try again")
	Equal(t, "elements made of the loginError", b.Count("#planted, main script"), 0)
	b.SignIn(s, "Steve").Shows(".rows", markup).Audit("account-markup")
	Equal(t, "elements made of the user agent", b.Count("#planted, main script"), 0)
}

func TestDashDropsATokenFromTheAddressBar(t *testing.T) {
	s := NewWorld(t).Start(WithMicrosoft)
	fragment := "#authToken=" + s.Login("Alex") + "&expiresAt=2030-01-01T00:00:00Z"
	b := NewTab(t)
	Equal(t, "the address", b.Open(s.URL+SignInPage+fragment).URL(), s.URL+SignInPage)

	b.WithoutScripts()
	for _, path := range []string{"/", "/dash", "/dash/", AccountPage} {
		b.Open("about:blank").Open(s.URL + path + fragment).IsAt(s.URL + SignInPage)
	}
	b.SignIn(s, "Steve").Open(s.URL+"/dash"+fragment).IsAt(s.URL+AccountPage).Shows("h1", "Steve")
}

func TestChromiumPostsNoFormFromASiblingSite(t *testing.T) {
	s := NewWorld(t).Start(WithMicrosoft)
	// The same site by the browser's rules, so that it sends the cookies along.
	b := NewTab(t).SignIn(s, "Steve").Open(NewSite(t))
	Evaluate[string](b, fmt.Sprintf(`document.body.innerHTML = '<form method="post" action="%s/dash/account/delete"><button>Go</button></form>'`, s.URL))
	b.Follow("button").HasStatus(403).Shows("main", "Another site")
	b.Open(s.URL+AccountPage).Shows("h1", "Steve")
}

// Some browsers are set to ignore a refresh.
func TestWelcomePageHasALinkToo(t *testing.T) {
	w := NewWorld(t)
	site := NewSite(t) + "/back"
	r := w.Start(WithMicrosoft).Visitor(w).SignInFrom(LoginTo(site), "Steve")
	Says(t, string(r.Body), `href="`+site+"#authToken="+TokenIn(t, r.MovesOnTo(), site))
	Says(t, r.Header.Get("Content-Security-Policy"), "default-src 'none'", "frame-ancestors 'none'")
}
