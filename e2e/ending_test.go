package e2e

import "testing"

func TestLogout(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		a, b := w.start(), w.start()
		token, other := a.login("Steve"), a.login("Steve")
		a.checkToken(token).ok()
		b.checkToken(token).ok()

		a.logout(token).is(204)
		for _, path := range []string{checkPath, selfPath, historyPath} {
			a.bearer(token).get(path).refused(401, "invalid_token")
		}
		b.awaitRefusal(token)

		for _, s := range []*replica{a, b, w.start()} {
			s.checkToken(token).refused(401, "invalid_token")
			s.checkToken(other).ok()
		}
	})
}

func TestLogoutByCookie(t *testing.T) {
	s := newWorld(t).start()
	token := s.login("Steve")
	browser := s.with("Cookie", "uebliche_token="+token)

	browser.with("Origin", "https://other.test").with("Sec-Fetch-Site", "cross-site").post(logoutPath, "").is(403)
	s.checkToken(token).ok()

	browser.with("Sec-Fetch-Site", "same-origin").post(logoutPath, "").is(204)
	s.checkToken(token).refused(401, "invalid_token")
	s.post(logoutPath, "").refused(401, "invalid_token")
}

func TestBanFromTheShellReachesARunningServer(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start()
		steve, alex := s.login("Steve"), s.login("Alex")
		s.checkToken(steve).ok()
		id := s.account("Steve").ID

		w.run("player", "ban", id)
		p := s.prove("Steve")
		s.verify(p).refused(403, "player_banned")
		s.awaitRefusal(steve)
		s.bearer(steve).get(selfPath).is(401)
		s.checkToken(alex).ok()
		w.start().checkToken(steve).is(401)

		w.run("player", "unban", undashed(id))
		s.checkToken(s.redeem(p)).ok()
	})
}

func TestBanBeforeTheFirstLogin(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start()
		w.run("player", "ban", s.account("Steve").ID)
		s.verify(s.prove("Steve")).refused(403, "player_banned")
	})
}
