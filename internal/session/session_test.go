package session_test

import (
	"context"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	. "irondoor/internal/session/sessiontest"
	"irondoor/internal/store"
)

func TestATokenDiesWithItsOwnSessionOnly(t *testing.T) {
	w := New(t)
	first, caller := w.SignIn(Steve)
	second, _ := w.SignIn(Steve)
	_, err := w.Sessions.End(w.Ctx, Steve, caller.SessionID)
	w.OK(err)
	w.Rejects(first)
	w.Accepts(second)
}

func TestNobodyEndsAnotherPlayersSession(t *testing.T) {
	w := New(t)
	token, caller := w.SignIn(Steve)
	ended, err := w.Sessions.End(w.Ctx, Alex, caller.SessionID)
	if ended || err != nil {
		t.Errorf("End gave %v, %v", ended, err)
	}
	w.OK(w.Sessions.EndAll(w.Ctx, Alex))
	w.Accepts(token)
}

func TestATokenLastsThirtyDays(t *testing.T) {
	w := New(t)
	token, _ := w.SignIn(Steve)
	w.Wait(30*24*time.Hour - time.Second)
	w.Accepts(token)
	w.Wait(time.Second)
	w.Rejects(token)
}

func TestRenewalsEndAYearAfterTheSignIn(t *testing.T) {
	w := New(t)
	_, caller := w.SignIn(Steve)
	for range 18 {
		w.Wait(20 * 24 * time.Hour)
		_, err := w.Sessions.Renew(w.Ctx, caller)
		w.OK(err)
	}
	w.Wait(5 * 24 * time.Hour)
	_, err := w.Sessions.Renew(w.Ctx, caller)
	w.Refused(err, "invalid_token")
}

func TestAProofThatCannotBeSpentOpensNothing(t *testing.T) {
	w := New(t)
	_, err := w.Sessions.Open(w.Ctx, session.Opening{
		Player: identity.Profile{ID: Steve, Name: "Steve"}, Method: identity.MethodJoin,
		Spend: func(context.Context, *store.Tx) error { return identity.BadRequest("spent") },
	})
	w.Refused(err, "invalid_request")
	if _, known, err := w.DB.Player(w.Ctx, Steve); known || err != nil {
		t.Errorf("the player is stored: %v, %v", known, err)
	}
}

func TestOneServiceCannotUseUpAPlayersSignIns(t *testing.T) {
	w := New(t)
	_, steve := w.SignIn(Steve)
	enter := func(service string) error {
		_, err := w.Sessions.Grant(w.Ctx, session.Granting{
			Player: Steve, SignIn: steve.SessionID, Service: identity.Service{ID: service}, Life: time.Hour,
			Decide: func(context.Context, *store.Tx, identity.Session) error { return nil },
		})
		return err
	}
	for range 999 {
		w.OK(enter("greedy"))
	}
	w.Refused(enter("greedy"), "too_many_sessions")
	for range 20 {
		w.OK(enter("other"))
	}
	w.Refused(enter("other"), "too_many_sessions")
	w.SignIn(Steve)
}
