package sandbox

import (
	"crypto/rand"
	"sync"
	"time"
)

const (
	maxGrants     = 20_000 // of each kind
	codeLifetime  = 10 * time.Minute
	tokenLifetime = time.Hour
)

// grant is what a code or token of the Microsoft chain stands for.
type grant struct {
	account Account
	trouble Trouble
	scope   string

	redirectURI, challenge, challengeMethod string

	expires time.Time
}

// grants holds one kind of code or token, so that no hop accepts another's.
// When it is full, the oldest makes room.
type grants struct {
	lifetime time.Duration

	mu    sync.Mutex
	byKey map[string]grant
	order []string
}

func newGrants(lifetime time.Duration) *grants {
	return &grants{lifetime: lifetime, byKey: map[string]grant{}}
}

func (g *grants) issue(value grant, now time.Time) string {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.order) == maxGrants {
		delete(g.byKey, g.order[0])
		g.order = g.order[1:]
	}
	key := rand.Text()
	value.expires = now.Add(g.lifetime)
	g.byKey[key], g.order = value, append(g.order, key)
	return key
}

func (g *grants) find(key string, now time.Time) (grant, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	value, found := g.byKey[key]
	return value, found && now.Before(value.expires)
}

func (g *grants) spend(key string, now time.Time) (grant, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	value, found := g.byKey[key]
	delete(g.byKey, key)
	return value, found && now.Before(value.expires)
}
