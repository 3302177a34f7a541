package session

import (
	"hash/maphash"
	"sync/atomic"

	"github.com/maypok86/otter/v2"

	"irondoor/internal/store"
)

const stripes = 1 << 14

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
}

func newMemory(size int) *memory {
	return &memory{
		passes: otter.Must(&otter.Options[string, *Pass]{MaximumSize: size}),
		seed:   maphash.MakeSeed(),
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
