package limits

import (
	"net/url"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

// This file is about another page that repeats a player's sign-in at an app, with no act of theirs.

func sentFrom(browser Client, site, destination string) Client {
	return browser.With("Sec-Fetch-Mode", "navigate").With("Sec-Fetch-Dest", destination).With("Sec-Fetch-Site", site)
}

func clicking(browser Client) Client {
	return sentFrom(browser, "cross-site", "document").With("Sec-Fetch-User", "?1")
}

// asksForAClick checks that no unprompted request gets past the consent page.
func asksForAClick(p Party, browser Client, link string) {
	p.T.Helper()
	for _, c := range []Client{
		sentFrom(browser, "same-site", "iframe").With("Sec-Fetch-User", "?1"),
		sentFrom(browser, "same-site", "document"), sentFrom(browser, "cross-site", "document"),
	} {
		Says(p.T, string(c.Get(link).Ok().Body), `name="decision"`)
		p.SentBack(c.Get(p.Link("prompt", "none")).Location(), "consent_required")
	}
}

func TestOtherPagesLeaveHalfOfTheCodes(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft, Unlimited)
		p, alex := s.Party(w, s.Member(w, "Steve"), "map", false), s.Member(w, "Alex")
		p.Tokens(alex)
		frame := sentFrom(alex, "same-site", "iframe")
		for range 250 {
			Equal(t, "whether the frame gets a code", p.Returned(frame.Get(p.Link()).Location()).Has("code"), true)
		}
		asksForAClick(p, alex, p.Link())
		p.Trade(p.Returned(clicking(alex).Get(p.Link()).Location()).Get("code")).Ok()

		w.Clock.Advance(2 * time.Minute)
		back := PastOutage(t, func() Reply { return frame.Get(p.Link("prompt", "none")) }).Location()
		p.Trade(p.Returned(back).Get("code")).Ok()
	})
}

func TestOtherPagesLeaveHalfOfTheDaysSessions(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, p, alex := OAuthWorld(w)
		s.Member(w, "Steve").Patch("map", ServiceDraft{Flows: []string{"code", "fragment"}}).Ok()
		p.Tokens(alex)
		alex.ServiceToken("map")
		frame := sentFrom(alex, "same-site", "iframe")
		fragmentLink := "/dash/consent?service=map&redirect=" + url.QueryEscape(SiteBack)
		w.Exec(`UPDATE players SET browser_sessions = 498 WHERE name = 'Alex'`)
		Says(t, frame.Get(fragmentLink).Location(), "#authToken=")
		code := p.Returned(frame.Get(p.Link()).Location()).Get("code")

		asksForAClick(p, alex, fragmentLink) // the code may still become the 500th
		p.Trade(code).Ok()
		asksForAClick(p, alex, fragmentLink)
		p.Tokens(alex)
		Says(t, clicking(alex).Get(fragmentLink).Location(), "#authToken=")

		w.Clock.Advance(Day)
		Says(t, PastOutage(t, func() Reply { return frame.Get(fragmentLink) }).Location(), "#authToken=")

		w.PileUp(s.Login("Alex"), 10_000) // which lowers the day's limit to 100
		w.Exec(`UPDATE players SET browser_sessions = 50 WHERE name = 'Alex'`)
		asksForAClick(p, alex, p.Link())
	})
}
