package session_test

import (
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	. "irondoor/internal/session/sessiontest"
)

func TestAVisitAtAGateLastsAsLongAsItsSignIn(t *testing.T) {
	w := New(t)
	_, steve := w.SignIn(Steve)
	w.Wait(session.TokenLife - time.Hour)
	visitor := enterMap(w, steve)
	holds := func() bool {
		holds, err := w.Sessions.Holds(w.Ctx, visitor)
		w.OK(err)
		return holds
	}
	w.Wait(time.Hour - time.Second)
	if !holds() {
		t.Error("the visit has ended before its sign-in")
	}
	w.Wait(time.Second)
	if holds() {
		t.Error("the visit has outlasted its sign-in")
	}
	w.Refused(errorOf(w.Sessions.CheckCookie(w.Ctx, "map", cookie)), "invalid_token")
}

// A backend that checks signatures itself goes by the token's end alone.
func TestAServicesTokenIsSignedForNoLongerThanItsSession(t *testing.T) {
	w := New(t)
	_, steve := w.SignIn(Steve)
	g := granting(steve)
	g.Life, g.TokenLife = time.Minute, time.Hour
	lease, err := w.Sessions.Grant(w.Ctx, g)
	w.OK(err)
	issued, err := w.Sessions.Mint(lease, nil)
	w.OK(err)
	if issued.ExpiresIn != 60 {
		t.Errorf("the token lasts %d s", issued.ExpiresIn)
	}
}

func TestATokenEndsWithASessionWhoseRenewalWasLost(t *testing.T) {
	r := newReplica(t)
	_, steve := r.SignIn(Steve)
	r.Wait(session.TokenLife - time.Hour)
	lease, err := r.Sessions.Renew(r.Ctx, steve)
	r.OK(err)
	renewed, err := r.Sessions.Mint(lease, lease.Scopes)
	r.OK(err)
	r.exec(`UPDATE sessions SET expires_at = $1`, r.Now().Add(time.Hour).UnixMilli())
	r.Accepts(renewed.Token)
	r.Wait(time.Hour)
	r.Rejects(renewed.Token)
}

func TestATokenCountsOnlyForItsSessionsPlayer(t *testing.T) {
	w := New(t)
	lease, err := w.Open(Steve)
	w.OK(err)
	lease.Player.ID = Alex
	issued, err := w.Sessions.Mint(lease, lease.Scopes)
	w.OK(err)
	w.Rejects(issued.Token)
}

func TestAServicesSessionIsNotRenewedLikeAPlayers(t *testing.T) {
	w := New(t)
	_, steve := w.SignIn(Steve)
	w.Refused(errorOf(w.Sessions.Renew(w.Ctx, enterMap(w, steve))), "player_token_required")
}

func TestTheReservesOfManyServicesHaveACeiling(t *testing.T) {
	r := newReplica(t)
	_, steve := r.SignIn(Steve)
	r.exec(`UPDATE players SET browser_sessions = 1999`)
	enter := func(service string) error {
		g := granting(steve)
		g.Service, g.Life = identity.Service{ID: service}, time.Hour
		return errorOf(r.Sessions.Grant(r.Ctx, g))
	}
	r.OK(enter("one"))
	r.Refused(enter("another"), "too_many_sessions")
}
