package mod

import (
	"testing"

	. "irondoor/e2e/rig"
)

func TestLogout(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		a, b := w.Start(), w.Start()
		token, other := a.Login("Steve"), a.Login("Steve")
		a.CheckToken(token).Ok()
		b.CheckToken(token).Ok()

		a.Logout(token).Is(204)
		for _, path := range []string{CheckPath, SelfPath, HistoryPath} {
			a.Bearer(token).Get(path).Refused(401, "invalid_token")
		}
		b.AwaitRefusal(token)

		for _, s := range []*Replica{a, b, w.Start()} {
			s.CheckToken(token).Refused(401, "invalid_token")
			s.CheckToken(other).Ok()
		}
	})
}

func TestLogoutByCookie(t *testing.T) {
	s := NewWorld(t).Start()
	token := s.Login("Steve")
	browser := s.With("Cookie", "uebliche_token="+token)

	browser.With("Origin", "https://other.test").With("Sec-Fetch-Site", "cross-site").Post(LogoutPath, "").Is(403)
	s.CheckToken(token).Ok()

	browser.With("Sec-Fetch-Site", "same-origin").Post(LogoutPath, "").Is(204)
	s.CheckToken(token).Refused(401, "invalid_token")
	s.Post(LogoutPath, "").Refused(401, "invalid_token")
}

func TestBanFromTheShellReachesARunningServer(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start()
		steve, alex := s.Login("Steve"), s.Login("Alex")
		s.CheckToken(steve).Ok()
		id := s.Account("Steve").ID

		w.Run("player", "ban", id)
		p := s.Prove("Steve")
		s.Verify(p).Refused(403, "player_banned")
		s.AwaitRefusal(steve)
		s.Bearer(steve).Get(SelfPath).Is(401)
		s.CheckToken(alex).Ok()
		w.Start().CheckToken(steve).Is(401)

		w.Run("player", "unban", Undashed(id))
		s.CheckToken(s.Redeem(p)).Ok()
	})
}

func TestBanBeforeTheFirstLogin(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start()
		w.Run("player", "ban", s.Account("Steve").ID)
		s.Verify(s.Prove("Steve")).Refused(403, "player_banned")
	})
}
