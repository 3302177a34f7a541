package group

import (
	"context"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
)

// These tests are for PostgreSQL, since SQLite's one writer lets no writes overlap.

// overlap starts a second write while a transaction is open.
func (w *world) overlap(ctx context.Context, tx *store.Tx, second func() error) (wait func() error) {
	return storetest.Overlap(w.T, w.dsn, func() error { return errorOf(tx.Groups(ctx)) }, second)
}

func TestEditsThatOverlapBothCount(t *testing.T) {
	w, shell := worldOn(t, storetest.Postgres(t)), identity.Shell()
	var wait func() error
	addFirst := func(ctx context.Context, tx *store.Tx) (difference, error) {
		wait = w.overlap(ctx, tx, func() error { return errorOf(w.Add(w.Ctx, shell, "crew", idsOf(2))) })
		return difference{added: []identity.Member{{ID: idOf(1)}}}, nil
	}
	w.OK(errorOf(w.edit(w.Ctx, shell, "crew", true, addFirst)))
	w.OK(wait())
	w.holds("crew", 1, 2)
}

func TestARemovalEndsASignInThatIsBeingStored(t *testing.T) {
	w, shell := worldOn(t, storetest.Postgres(t)), identity.Shell()
	w.SignIn(idOf(1))
	w.OK(errorOf(w.Add(w.Ctx, shell, "crew", idsOf(1))))
	services := &registry.Registry{DB: w.Groups.DB, Now: w.World.Now}
	draft := registry.Draft{Slug: new("app"), Name: new("App"), Public: new(true), AllowedGroups: []string{"crew"}}
	app, err := services.Create(w.Ctx, shell, draft)
	w.OK(err)
	request := registry.Request{Service: app.Service, Flow: app.Flows[0]}
	session := identity.Session{
		ID: "admitted", Player: identity.Profile{ID: idOf(1)}, ServiceID: app.ID, ServiceSlug: app.Slug,
		CreatedAt: w.World.Now(), ExpiresAt: w.World.Now().Add(time.Hour),
	}

	var wait func() error
	w.OK(w.Groups.DB.WriteMany(w.Ctx, mostRows, func(ctx context.Context, tx *store.Tx) error {
		if err := registry.Admit(ctx, tx, request, idOf(1)); err != nil {
			return err
		}
		wait = w.overlap(ctx, tx, func() error { return errorOf(w.Remove(w.Ctx, shell, "crew", idsOf(1))) })
		return tx.InsertSession(ctx, session)
	}))
	w.OK(wait())
	_, live, err := w.Groups.DB.LiveSession(w.Ctx, session.ID, w.World.Now())
	w.OK(err)
	if live {
		t.Error("the removed player has a session")
	}
}

func TestAReadingThatIsBeingStoredBringsNoWithdrawnKeyBack(t *testing.T) {
	w := worldOn(t, storetest.Postgres(t))
	key, err := w.NewKey(w.Ctx, "")
	w.OK(err)
	var wait func() error
	w.OK(w.changeUnlessStale(w.Ctx, w.game(), func(ctx context.Context, tx *store.Tx, _ *identity.Game) error {
		wait = w.overlap(ctx, tx, func() error { return w.WithdrawKey(w.Ctx, "") })
		return nil
	}))
	w.OK(wait())
	w.Refused(errorOf(w.GameOf(w.Ctx, key)), "invalid_key")
}
