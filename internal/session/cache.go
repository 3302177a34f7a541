package session

import (
	"hash/maphash"
	"sync/atomic"

	"irondoor/internal/store"
)

const stripes = 1 << 14

// tokenCache holds the tokens that were accepted, so that a repeated check needs
// neither a signature nor the database.
//
// It holds no revocations, so eviction is harmless. A change raises a counter
// that its subject hashes to, and a token whose counters have moved is checked
// against the database again.
type tokenCache struct {
	tokens   *remembered
	seed     maphash.Seed
	counters [stripes]atomic.Uint32
	epoch    atomic.Uint32 // raised by a change to everything
}

func newTokenCache(size int) *tokenCache {
	return &tokenCache{tokens: newRemembered(size), seed: maphash.MakeSeed()}
}

func (c *tokenCache) counter(subject string) *atomic.Uint32 {
	return &c.counters[maphash.String(c.seed, string(store.Subject(subject).Suffix()))%stripes]
}

func (c *tokenCache) subjects(p *Caller) uint32 {
	sum := c.counter(string(p.Player.ID)).Load()
	if p.ServiceID != "" {
		sum += c.counter(p.ServiceID).Load()
	}
	return sum
}

// stamp changes whenever something that p rests on does, since counters only rise.
func (c *tokenCache) stamp(p *Caller) uint32 { return c.epoch.Load() + c.subjects(p) }

func (c *tokenCache) forget(subject store.Subject) {
	if subject == store.Everything {
		c.epoch.Add(1)
		return
	}
	c.counter(string(subject)).Add(1)
}
