package mod

import (
	"testing"

	. "irondoor/e2e/rig"
)

func TestTheTokenCheckAnswersEveryMethodAlike(t *testing.T) {
	s := NewWorld(t).Start()
	token := s.Login("Steve")
	foreign := s.With("Origin", "https://other.example.test")
	for _, path := range []string{"/auth/verify", "/v1/auth/verify"} {
		for _, method := range []string{"GET", "POST", "PUT", "DELETE", "OPTIONS", "PROPFIND"} {
			s.Bearer(token).Send(method, path, nil).Ok()
			foreign.With("Cookie", SharedCookie+"="+token).Send(method, path, nil).Ok()
			foreign.Send(method, path, nil).Refused(401, "invalid_token")
			s.Bearer(token).Send(method, path+"?scope="+ManageScope, nil).Refused(403, "insufficient_scope").
				HasHeader("WWW-Authenticate", `Bearer error="insufficient_scope"`)
		}
	}
}

func TestLogoutClearsTheCookiesOfAnEndedSession(t *testing.T) {
	s := NewWorld(t).Start()
	token := s.Login("Steve")
	s.Logout(token).Is(204)
	browser := s.With("Cookie", SharedCookie+"="+token)
	cleared := func(c Client) int { return len(c.Post(LogoutPath, "").Header.Values("Set-Cookie")) }
	Equal(t, "the cookies cleared", cleared(browser), 2)
	Equal(t, "the cookies cleared for another site", cleared(browser.With("Origin", "https://other.example.test")), 0)
}
