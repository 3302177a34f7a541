package e2e

import (
	"strings"
	"testing"
	"time"

	"irondoor/internal/sandbox"
)

const day = 24 * time.Hour

type exchanged struct {
	AccessToken string    `json:"accessToken"`
	ExpiresIn   int       `json:"expiresIn"`
	ExpiresAt   time.Time `json:"expiresAt"`
}

func (c client) exchange() exchanged {
	c.t.Helper()
	r := c.get(exchangePath).ok().hasHeader("Cache-Control", "no-store")
	exactFields(c.t, r.body, "accessToken", "expiresIn", "expiresAt")
	return decode[exchanged](r)
}

func (r reply) leadsToMicrosoft(w *world) {
	r.t.Helper()
	if !strings.HasPrefix(r.is(302).location(), w.mojangURL+"/authorize?") {
		r.t.Errorf("%s leads to %s, want Microsoft", r.request, r.location())
	}
}

func TestExchangeStaysInTheSession(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	old := s.visitor(w).signIn("Steve").cookie(sharedCookie)
	w.clock.advance(day)
	var fresh exchanged
	for _, cookies := range []string{sharedCookie + "=" + old, "auth_token=" + old, sharedCookie + "=stale; auth_token=" + old} {
		fresh = s.with("Cookie", cookies).exchange()
		equal(t, "expiresIn", fresh.ExpiresIn, 2592000)
		equal(t, "expiresAt", fresh.ExpiresAt.Unix(), w.clock.now().Add(30*day).Unix())
		equal(t, "the session", claimsOf(t, fresh.AccessToken).SessionID, claimsOf(t, old).SessionID)
	}
	equal(t, "calls to Microsoft", w.mojang.Calls(sandbox.RouteToken), 1)
	s.with("Cookie", sharedCookie+"="+old).get(exchangePath+"?redirect=http://localhost/").ok().hasHeader("Location", "")
	s.bearer(old).get(exchangePath).leadsToMicrosoft(w)

	s.checkToken(fresh.AccessToken).ok()
	s.logout(old).is(204)
	s.checkToken(fresh.AccessToken).refused(401, "invalid_token")
	s.with("Cookie", sharedCookie+"="+fresh.AccessToken).get(exchangePath).leadsToMicrosoft(w)
}

func TestExchangeGivesNoMoreScopesThanItsOwn(t *testing.T) {
	s := newWorld(t).start()
	for _, scopes := range [][]string{{"totem:read"}, {}} {
		token := s.redeem(s.answer("Steve", s.join(joinRequest{Scopes: scopes})))
		c := s.with("Cookie", sharedCookie+"="+token)
		holdsScopes(t, "the fresh token", c.exchange().AccessToken, scopes...)
		c.get(exchangePath+"?platform=dash").is(302).hasHeader("Set-Cookie", "")
	}
}

func TestExchangeEndsAYearAfterTheSignIn(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		v := w.start(withMicrosoft).visitor(w).signIn("Steve")
		end := w.clock.now().Add(365 * day)
		var last exchanged
		for range 12 {
			w.clock.advance(29 * day)
			last = v.exchange()
		}
		equal(t, "the last expiresAt", last.ExpiresAt.Unix(), end.Unix())
		equal(t, "the last expiresIn", last.ExpiresIn, (365-12*29)*86400)

		w.clock.advance(end.Sub(w.clock.now()) - time.Second)
		v.get(accountPage).ok()
		equal(t, "expiresIn in the last second", v.exchange().ExpiresIn, 1)
		w.clock.advance(time.Second)
		v.checkToken(last.AccessToken).is(401)
		v.with("Cookie", sharedCookie+"="+last.AccessToken).get(exchangePath).leadsToMicrosoft(w)
	})
}

func TestExchangeWithoutMicrosoftLeadsToDash(t *testing.T) {
	w := newWorld(t)
	w.start().get(exchangePath+"?platform=dash").is(302).hasHeader("Location", w.publicURL+signInPage+"?platform=dash#")
}
