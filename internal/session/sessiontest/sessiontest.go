// Package sessiontest gives the tests of a rule package real sessions on a real
// database, under a clock that they move. Call [New].
package sessiontest

import (
	"context"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/metrics"
	"irondoor/internal/session"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
	"irondoor/internal/token"
	"irondoor/internal/token/keys"
)

// The players of the tests.
const (
	Steve identity.UUID = "5627dd98-e6be-4c21-b8a8-e92344183641"
	Alex  identity.UUID = "6ab43178-89fd-4905-97f6-0f67d9d76fd9"
)

// World is the part of a server that the rules stand on.
type World struct {
	T        *testing.T
	Ctx      context.Context
	Config   *config.Config
	DB       *store.DB
	Keyring  *token.Keyring
	Sessions *session.Manager
	Metrics  *metrics.Metrics

	start   time.Time
	elapsed atomic.Int64
}

// New marks the test as parallel, and gives it a World on SQLite.
func New(t *testing.T) *World {
	t.Helper()
	return On(t, storetest.SQLite(t))
}

// On is New for a given database.
func On(t *testing.T, dsn string) *World {
	t.Helper()
	t.Parallel()
	w := &World{T: t, Ctx: t.Context(), Keyring: new(token.Keyring), Metrics: metrics.New(""), start: time.Now().Truncate(time.Second)}
	var err error
	w.Config, err = config.Settings{PublicURL: "https://auth.example.test"}.Resolve()
	w.OK(err)
	w.DB, err = store.Open(w.Ctx, dsn)
	w.OK(err)
	t.Cleanup(func() { w.OK(w.DB.Close()) })
	keyStore := &keys.Store{DB: w.DB, Now: w.Now}
	w.OK(keyStore.Ensure(w.Ctx))
	w.Sessions, err = session.New(w.Ctx, w.Config, keyStore, w.Keyring, slog.New(slog.DiscardHandler), w.Metrics)
	w.OK(err)
	return w
}

// Now is the World's clock.
func (w *World) Now() time.Time { return w.start.Add(time.Duration(w.elapsed.Load())) }

// Wait moves the clock.
func (w *World) Wait(d time.Duration) { w.elapsed.Add(int64(d)) }

// OK ends the test if there is an error.
func (w *World) OK(err error) {
	w.T.Helper()
	if err != nil {
		w.T.Fatal(err)
	}
}

// Refused fails the test unless err has the code.
func (w *World) Refused(err error, code string) {
	w.T.Helper()
	if err == nil || identity.AsError(err).Code != code {
		w.T.Errorf("got the error %v, want %s", err, code)
	}
}

// Open signs a player in as a browser does, or returns why not.
func (w *World) Open(player identity.UUID) (session.Lease, error) {
	return w.Sessions.Open(w.Ctx, session.Opening{
		Player: identity.Profile{ID: player, Name: "Player"}, Method: identity.MethodMicrosoft,
		Scopes: w.Config.Catalogue.Names.With(identity.ScopeAccountManage),
	})
}

// SignIn signs a player in, and returns their token and what a check says of it.
func (w *World) SignIn(player identity.UUID) (string, *session.Caller) {
	w.T.Helper()
	lease, err := w.Open(player)
	w.OK(err)
	issued, err := w.Sessions.Mint(lease, lease.Scopes)
	w.OK(err)
	caller, err := w.Sessions.Check(w.Ctx, issued.Token)
	w.OK(err)
	return issued.Token, caller
}

// Accepts fails the test unless each token works.
func (w *World) Accepts(tokens ...string) {
	w.T.Helper()
	for _, raw := range tokens {
		_, err := w.Sessions.Check(w.Ctx, raw)
		w.OK(err)
	}
}

// Rejects fails the test unless each token is refused.
func (w *World) Rejects(tokens ...string) {
	w.T.Helper()
	for _, raw := range tokens {
		_, err := w.Sessions.Check(w.Ctx, raw)
		w.Refused(err, "invalid_token")
	}
}
