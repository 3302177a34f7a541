package dash

import (
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

const linkedLife = 12 * time.Hour

// answers waits until a replica gives a token this status on a route for admins.
func answers(t *testing.T, s *Replica, token string, status int) {
	t.Helper()
	Eventually(t, "the replica has caught up", func() bool { return s.Bearer(token).Get(GroupsPath).Status == status })
}

func TestAnAdminLinksPowersLastTwelveHoursFromItsUse(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, other := w.Start(WithMicrosoft), w.Start(WithMicrosoft)
		browser := s.Visitor(w).SignIn("Steve")
		w.Clock.Advance(48 * time.Hour)
		browser.PostForm(adminLink(w), nil).Is(303)
		first := browser.Cookie(DashCookie)

		w.Clock.Advance(linkedLife - time.Second)
		browser.Exchange()
		renewed := browser.Cookie(DashCookie)
		Equal(t, "whether the exchange made a new token", renewed != first, true)
		expect := func(status int) {
			for _, token := range []string{first, renewed} {
				s.Bearer(token).Get(GroupsPath).Is(status)
				answers(t, other, token, status)
				s.Bearer(token).Get(GrantsPath).Ok()
			}
		}
		expect(200)
		w.Clock.Advance(time.Second)
		expect(403)
		browser.Exchange()
		browser.Get(adminPage).Is(403)

		browser.PostForm(adminLink(w), nil).Is(303)
		browser.Get(adminPage).Ok()
	})
}

// Earlier formats stored the mark without a time.
func TestAnOlderAdminLinkCountsFromItsSignIn(t *testing.T) {
	w := NewWorld(t)
	token := w.Start(WithMicrosoft).Manager(w, "Steve")
	w.Exec(`UPDATE sessions SET is_admin = TRUE`)
	steve := w.Start().Bearer(token)
	w.Clock.Advance(linkedLife - time.Second)
	steve.Get(GroupsPath).Ok()
	w.Clock.Advance(time.Second)
	steve.Get(GroupsPath).Is(403)
	steve.Get(GrantsPath).Ok()
}

func TestSigningInAgainEndsAnAdminLinksPowers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, other := w.Start(WithMicrosoft, WithGame), w.Start(WithMicrosoft)
		for _, again := range []struct {
			signIn func(Client)
			status int
		}{
			{func(c Client) { c.SignIn("Steve") }, 403},
			{func(c Client) { c.SignInByCode(s.GameCode("Steve")) }, 403},
			{func(c Client) { c.SignIn("Alex") }, 401},
		} {
			browser := linkedAdmin(w, s, "Steve")
			first, shared := browser.Cookie(DashCookie), browser.Cookie(SharedCookie)
			answers(t, s, first, 200)
			answers(t, other, first, 200)
			again.signIn(browser)
			s.Bearer(first).Get(GroupsPath).Is(again.status)
			answers(t, other, first, again.status)
			browser.Get(adminPage).Is(403)
			s.CheckToken(shared).Ok() // the operator's sites that hold one go on working
		}
	})
}

func TestSigningOutEndsTheBrowsersEarlierSignIns(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, other := w.Start(w.WithAdmins("Kai"), Unlimited), w.Start(w.WithAdmins("Kai"))
		elsewhere := s.Member(w, "Kai")
		elsewhere.Register(DraftOf("shop"))
		elsewhere.SetLevel("shop", "original").Ok()
		w.AddSite("map", "https://map.example.test", "")
		for _, signOut := range []func(Client){
			func(c Client) { c.PostForm("/dash/signout", nil).Is(303) },
			func(c Client) { c.Post("/v1/auth/logout", "").Is(204) },
		} {
			browser := s.Visitor(w).SignIn("Kai")
			first, shared := browser.Cookie(DashCookie), browser.Cookie(SharedCookie)
			bought := s.Bearer(shared).ServiceToken("shop")
			second := browser.SignIn("Kai").Cookie(DashCookie)
			browser.SignIn("Kai")
			site := s.With("Cookie", DashCookie+"="+first).SiteCookie("map") // by a copy of the cookie
			answers(t, other, first, 200)

			signOut(browser)
			for _, token := range []string{first, second, shared, bought} {
				s.CheckToken(token).Is(401)
			}
			answers(t, other, first, 401)
			Equal(t, "whether the site still opens", s.AskGate("map", "/", site).Status == 200, false)
			elsewhere.Get(GroupsPath).Ok()
		}
	})
}

func TestAnotherPlayersSignInEndsTheManagingOfTheAccount(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		browser, elsewhere := s.Visitor(w), s.Member(w, "Kai")
		tokens := []string{browser.SignIn("Kai").Cookie(DashCookie), browser.SignIn("Kai").Cookie(DashCookie)}
		for _, token := range tokens {
			s.Bearer(token).Get(GroupsPath).Ok()
		}
		w.AddSite("map", "https://map.example.test", "")
		site := s.With("Cookie", DashCookie+"="+tokens[0]).SiteCookie("map") // by a copy of the cookie
		browser.SignIn("Alex")
		s.AskGate("map", "/", site).Is(401)
		for _, token := range tokens {
			s.Bearer(token).Get(GrantsPath).Refused(401, "invalid_token")
		}
		elsewhere.Get(GroupsPath).Ok()
	})
}

// Two sites that each sent the browser through the sign-in hold a token of their own.
func TestLoggingOutATokenEndsOnlyItsSession(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	browser := s.Visitor(w)
	first := browser.SignIn("Steve").Cookie(SharedCookie)
	second := browser.SignIn("Steve").Cookie(SharedCookie)
	s.Logout(second).Is(204)
	s.CheckToken(first).Ok()
}
