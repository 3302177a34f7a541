package session_test

import (
	"context"
	"testing"

	. "irondoor/internal/session/sessiontest"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
)

// withNeighbour returns a world in which nothing polls, and a way to write as another replica does.
func withNeighbour(t *testing.T) (*World, func(func(context.Context, *store.Tx) error)) {
	dsn := storetest.SQLite(t)
	w := On(t, dsn)
	db, err := store.Open(w.Ctx, dsn)
	w.OK(err)
	t.Cleanup(func() { w.OK(db.Close()) })
	return w, func(work func(context.Context, *store.Tx) error) { w.OK(db.Write(w.Ctx, work)) }
}

func signOutSteve(w *World) func(context.Context, *store.Tx) error {
	return func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.EndPlayerSessions(ctx, Steve, w.Now())
		return err
	}
}

func TestASignOutThatFindsNoSessionEndsTheRememberedToken(t *testing.T) {
	w, elsewhere := withNeighbour(t)
	token, caller := w.SignIn(Steve)
	elsewhere(signOutSteve(w))
	w.Accepts(token)
	_, err := w.Sessions.End(w.Ctx, Steve, caller.SessionID)
	w.OK(err)
	w.Rejects(token)
}
