package session

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

const (
	pollInterval = 200 * time.Millisecond
	// If the last poll is this old, a check waits for the next. That keeps the
	// promise that an ending reaches every replica within a second.
	overdueAfter = 4 * pollInterval
	// While polls fail, a replica trusts its cache for this long.
	trustFor = 9 * time.Second
)

// follower is how far this process has followed the changes that others made.
type follower struct {
	started time.Time    // times count from here, on the monotonic clock
	heardAt atomic.Int64 // when the last successful poll began
	begun   atomic.Int64 // the number of polls
	failing atomic.Bool

	polling sync.Mutex
	seen    store.Position // the last change applied
}

// silence is how long ago the database last said what has changed.
func (f *follower) silence(now time.Time) time.Duration {
	return now.Sub(f.started) - time.Duration(f.heardAt.Load())
}

// requireCurrent returns an error if an ending may have gone unnoticed for too long.
func (m *Manager) requireCurrent(ctx context.Context, now time.Time) error {
	m.CatchUpIfOverdue(ctx, now)
	if m.follower.silence(now) >= trustFor {
		return errCutOff()
	}
	return nil
}

func errCutOff() error {
	return identity.Errorf(identity.Unavailable, "unavailable",
		"This server has lost its database, so it cannot tell whether the token is still good. Try again shortly.").After(2 * time.Second)
}

// Ready returns an error unless the database answers, and checks are answered
// too. It asks as a request does, so that no flood of it can delay Watch.
func (m *Manager) Ready(ctx context.Context) error {
	if err := m.requireCurrent(ctx, m.now()); err != nil {
		return err
	}
	return m.db.Ready(ctx)
}

// PublicKeys returns the JWKS, unless a key may have been revoked unnoticed.
func (m *Manager) PublicKeys(ctx context.Context) ([]byte, error) {
	err := m.requireCurrent(ctx, m.now())
	return m.keyring.JWKS(), err
}

// LearnKey makes sure that a token is not refused only because another replica
// has heard of its key first, as happens just after a key was revoked.
func (m *Manager) LearnKey(ctx context.Context, raw string) {
	if m.keyring.LacksKeyOf(raw) {
		m.CatchUp(ctx)
	}
}

// CatchUp applies every change that was made before the call, unless the database
// is known to be unreachable. Callers who arrive together share one poll.
func (m *Manager) CatchUp(ctx context.Context) {
	f := &m.follower
	before := f.begun.Load()
	if f.failing.Load() {
		return
	}
	f.polling.Lock()
	defer f.polling.Unlock()
	if f.begun.Load() == before && !f.failing.Load() {
		m.poll(context.WithoutCancel(ctx)) // the others' answers must not depend on this caller staying
	}
}

// CatchUpIfOverdue is CatchUp if a change may have gone unnoticed for almost a second.
func (m *Manager) CatchUpIfOverdue(ctx context.Context, now time.Time) {
	if m.follower.silence(now) >= overdueAfter {
		m.CatchUp(ctx)
	}
}

// Watch applies the changes of other processes until ctx ends.
func (m *Manager) Watch(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		m.follower.polling.Lock()
		m.poll(ctx)
		m.follower.polling.Unlock()
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (m *Manager) poll(ctx context.Context) {
	m.follower.begun.Add(1)
	err := m.applyChanges(ctx)
	switch wasFailing := m.follower.failing.Swap(err != nil); {
	case ctx.Err() != nil:
	case err != nil && !wasFailing:
		m.log.Error("cannot follow the database; token checks will answer 503 until it is back", "error", err)
	case err == nil && wasFailing:
		m.log.Info("the database is back")
	}
}

func (m *Manager) applyChanges(ctx context.Context) error {
	f := &m.follower
	askedAt := m.now().Sub(f.started)
	subjects, last, err := m.db.ChangesSince(ctx, f.seen)
	if err != nil {
		return err
	}
	if f.failing.Load() { // anything can have been done to the database during an outage
		subjects = []store.Subject{store.Everything}
	}
	for _, subject := range subjects {
		m.cache.forget(subject)
	}
	if slices.Contains(subjects, store.Everything) {
		if err := m.keyStore.Load(ctx, m.keyring); err != nil {
			return err
		}
		m.cache.forget(store.Everything) // again, for what the old keys accepted meanwhile
	}
	f.seen = last
	f.heardAt.Store(int64(askedAt))
	return nil
}
