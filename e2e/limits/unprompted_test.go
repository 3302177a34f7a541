package limits

import (
	"net/url"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

// This file is about a page on a sibling host that repeats a player's sign-in at an app in hidden frames.

func inFrame(browser Client) Client {
	return browser.With("Sec-Fetch-Mode", "navigate").With("Sec-Fetch-Dest", "iframe").With("Sec-Fetch-Site", "same-site")
}

func TestFramesLeaveHalfOfTheCodes(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft, Unlimited)
		p, alex := s.Party(w, s.Member(w, "Steve"), "map", false), s.Member(w, "Alex")
		p.Tokens(alex)
		frame := inFrame(alex)
		for range 250 {
			Equal(t, "whether the frame gets a code", p.Returned(frame.Get(p.Link()).Location()).Has("code"), true)
		}
		p.SentBack(frame.Get(p.Link()).Location(), "interaction_required")
		p.SentBack(frame.Get(p.Link("prompt", "none")).Location(), "interaction_required")
		p.Tokens(alex)

		w.Clock.Advance(2 * time.Minute)
		back := PastOutage(t, func() Reply { return frame.Get(p.Link("prompt", "none")) }).Location()
		p.Trade(p.Returned(back).Get("code")).Ok()
	})
}

func TestFramesLeaveHalfOfTheDaysSessions(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, p, alex := OAuthWorld(w)
		s.Member(w, "Steve").Patch("map", ServiceDraft{Flows: []string{"code", "fragment"}}).Ok()
		p.Tokens(alex)
		alex.ServiceToken("map")
		frame := inFrame(alex)
		fragmentLink := "/dash/consent?service=map&redirect=" + url.QueryEscape(SiteBack)
		w.Exec(`UPDATE players SET browser_sessions = 498 WHERE name = 'Alex'`)
		Says(t, frame.Get(fragmentLink).Location(), "#authToken=")
		code := p.Returned(frame.Get(p.Link()).Location()).Get("code")

		refusesFrames := func() {
			t.Helper()
			p.SentBack(frame.Get(p.Link("prompt", "none")).Location(), "interaction_required")
			frame.Get(fragmentLink).ErrorPage(400, "in a tab of its own")
		}
		refusesFrames() // the code may still become the 500th
		p.Trade(code).Ok()
		refusesFrames()
		p.Tokens(alex)
		Says(t, alex.Get(fragmentLink).Location(), "#authToken=")

		w.Clock.Advance(Day)
		Says(t, PastOutage(t, func() Reply { return frame.Get(fragmentLink) }).Location(), "#authToken=")

		w.PileUp(s.Login("Alex"), 10_000) // which lowers the day's limit to 100
		w.Exec(`UPDATE players SET browser_sessions = 50 WHERE name = 'Alex'`)
		refusesFrames()
		p.Tokens(alex)
	})
}
