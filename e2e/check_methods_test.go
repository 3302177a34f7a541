package e2e

import "testing"

func TestTheTokenCheckAnswersEveryMethodAlike(t *testing.T) {
	s := newWorld(t).start()
	token := s.login("Steve")
	foreign := s.with("Origin", "https://other.example.test")
	for _, path := range []string{"/auth/verify", "/v1/auth/verify"} {
		for _, method := range []string{"GET", "POST", "PUT", "DELETE", "OPTIONS", "PROPFIND"} {
			s.bearer(token).send(method, path, nil).ok()
			foreign.with("Cookie", sharedCookie+"="+token).send(method, path, nil).ok()
			foreign.send(method, path, nil).refused(401, "invalid_token")
			s.bearer(token).send(method, path+"?scope="+manageScope, nil).refused(403, "insufficient_scope").
				hasHeader("WWW-Authenticate", `Bearer error="insufficient_scope"`)
		}
	}
}

func TestLogoutClearsTheCookiesOfAnEndedSession(t *testing.T) {
	s := newWorld(t).start()
	token := s.login("Steve")
	s.logout(token).is(204)
	browser := s.with("Cookie", sharedCookie+"="+token)
	cleared := func(c client) int { return len(c.post(logoutPath, "").header.Values("Set-Cookie")) }
	equal(t, "the cookies cleared", cleared(browser), 2)
	equal(t, "the cookies cleared for another site", cleared(browser.with("Origin", "https://other.example.test")), 0)
}
