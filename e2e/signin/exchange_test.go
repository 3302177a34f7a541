package signin

import (
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/sandbox"
)

func TestExchangeStaysInTheSession(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	old := s.Visitor(w).SignIn("Steve").Cookie(SharedCookie)
	w.Clock.Advance(Day)
	var fresh Exchanged
	for _, cookies := range []string{SharedCookie + "=" + old, "auth_token=" + old, SharedCookie + "=stale; auth_token=" + old} {
		fresh = s.With("Cookie", cookies).Exchange()
		Equal(t, "expiresIn", fresh.ExpiresIn, 2592000)
		Equal(t, "expiresAt", fresh.ExpiresAt.Unix(), w.Clock.Now().Add(30*Day).Unix())
		Equal(t, "the session", ClaimsOf(t, fresh.AccessToken).SessionID, ClaimsOf(t, old).SessionID)
	}
	Equal(t, "calls to Microsoft", w.Mojang.Calls(sandbox.RouteToken), 1)
	s.With("Cookie", SharedCookie+"="+old).Get(ExchangePath+"?redirect=http://localhost/").Ok().HasHeader("Location", "")
	s.Bearer(old).Get(ExchangePath).LeadsToMicrosoft(w)

	s.CheckToken(fresh.AccessToken).Ok()
	s.Logout(old).Is(204)
	s.CheckToken(fresh.AccessToken).Refused(401, "invalid_token")
	s.With("Cookie", SharedCookie+"="+fresh.AccessToken).Get(ExchangePath).LeadsToMicrosoft(w)
}

func TestExchangeGivesNoMoreScopesThanItsOwn(t *testing.T) {
	s := NewWorld(t).Start()
	for _, scopes := range [][]string{{"totem:read"}, {}} {
		token := s.Redeem(s.Answer("Steve", s.Join(JoinRequest{Scopes: scopes})))
		c := s.With("Cookie", SharedCookie+"="+token)
		HoldsScopes(t, "the fresh token", c.Exchange().AccessToken, scopes...)
		c.Get(ExchangePath+"?platform=dash").Is(302).HasHeader("Set-Cookie", "")
	}
}

func TestExchangeEndsAYearAfterTheSignIn(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		v := w.Start(WithMicrosoft).Visitor(w).SignIn("Steve")
		end := w.Clock.Now().Add(365 * Day)
		var last Exchanged
		for range 12 {
			w.Clock.Advance(29 * Day)
			last = v.Exchange()
		}
		Equal(t, "the last expiresAt", last.ExpiresAt.Unix(), end.Unix())
		Equal(t, "the last expiresIn", last.ExpiresIn, (365-12*29)*86400)

		w.Clock.Advance(end.Sub(w.Clock.Now()) - time.Second)
		v.Get(AccountPage).Ok()
		Equal(t, "expiresIn in the last second", v.Exchange().ExpiresIn, 1)
		w.Clock.Advance(time.Second)
		v.CheckToken(last.AccessToken).Is(401)
		v.With("Cookie", SharedCookie+"="+last.AccessToken).Get(ExchangePath).LeadsToMicrosoft(w)
	})
}

func TestExchangeWithoutMicrosoftLeadsToDash(t *testing.T) {
	w := NewWorld(t)
	w.Start().Get(ExchangePath+"?platform=dash").Is(302).HasHeader("Location", w.PublicURL+SignInPage+"?platform=dash#")
}
