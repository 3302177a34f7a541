package session

import (
	"context"
	"hash/maphash"
	"slices"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

const (
	stripes = 1 << 14

	pollInterval = 200 * time.Millisecond
	// A replica trusts its memory for this long after it last heard from the database.
	trustFor = 9 * time.Second
)

// memory holds the tokens that were accepted, so that a repeated check needs
// neither a signature nor the database.
//
// It holds no revocations, so eviction is harmless. A change raises a counter
// that its subject hashes to, and a pass whose counters have moved is checked
// against the database again.
type memory struct {
	passes   *otter.Cache[string, *Pass]
	seed     maphash.Seed
	counters [stripes]atomic.Uint32
	epoch    atomic.Uint32 // raised by a change to everything

	// Staleness is measured on the monotonic clock, which nobody can set back.
	started time.Time
	heardAt atomic.Int64   // since started
	seen    store.Position // the last change applied; only Watch touches it
}

func newMemory(size int) *memory {
	return &memory{
		passes:  otter.Must(&otter.Options[string, *Pass]{MaximumSize: size}),
		seed:    maphash.MakeSeed(),
		started: time.Now(),
	}
}

func (m *memory) counter(subject string) *atomic.Uint32 {
	return &m.counters[maphash.String(m.seed, string(store.Subject(subject).Suffix()))%stripes]
}

func (m *memory) subjects(p *Pass) uint32 {
	sum := m.counter(string(p.Player.ID)).Load()
	if p.ServiceID != "" {
		sum += m.counter(p.ServiceID).Load()
	}
	return sum
}

// stamp changes whenever something that p rests on does, since counters only rise.
func (m *memory) stamp(p *Pass) uint32 { return m.epoch.Load() + m.subjects(p) }

func (m *memory) forget(subject store.Subject) {
	if subject == store.Everything {
		m.epoch.Add(1)
		return
	}
	m.counter(string(subject)).Add(1)
}

// silence is how long ago the database last said what has changed.
func (m *memory) silence() time.Duration {
	return time.Since(m.started) - time.Duration(m.heardAt.Load())
}

func (m *memory) current() error {
	if m.silence() < trustFor {
		return nil
	}
	return identity.Errorf(identity.Unavailable, "unavailable",
		"This server has lost its database, so it cannot tell whether the token is still good. Try again shortly.").After(2 * time.Second)
}

// Ready returns an error unless the database answers, and checks are answered
// too. It asks as a request does, so that no flood of it can delay Watch.
func (m *Manager) Ready(ctx context.Context) error {
	if err := m.memory.current(); err != nil {
		return err
	}
	return m.db.Ready(ctx)
}

// PublicKeys returns the JWKS, unless a key may have been revoked unnoticed.
func (m *Manager) PublicKeys() ([]byte, error) { return m.ring.JWKS(), m.memory.current() }

// Watch applies the changes of other processes until ctx ends. Without it,
// Check soon refuses to answer.
func (m *Manager) Watch(ctx context.Context) {
	defer m.memory.passes.StopAllGoroutines()
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for lost := false; ; {
		err := m.catchUp(ctx)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && !lost:
			m.log.Error("cannot follow the database; token checks will answer 503 until it is back", "error", err)
		case err == nil && lost:
			m.log.Info("the database is back")
		}
		lost = err != nil
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (m *Manager) catchUp(ctx context.Context) error {
	askedAt := time.Since(m.memory.started)
	subjects, last, err := m.db.ChangesSince(ctx, m.memory.seen)
	if err != nil {
		return err
	}
	for _, subject := range subjects {
		m.memory.forget(subject)
	}
	if slices.Contains(subjects, store.Everything) {
		if err := m.keeper.Load(ctx, m.ring); err != nil {
			return err
		}
		m.memory.forget(store.Everything) // again, for what the old keys accepted meanwhile
	}
	m.memory.seen = last
	m.memory.heardAt.Store(int64(askedAt))
	return nil
}
