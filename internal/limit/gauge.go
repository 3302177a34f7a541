package limit

import "sync"

// Gauge counts what each key has in progress. It holds a key only while that is
// not zero. The zero Gauge is ready for use.
type Gauge[K comparable] struct {
	mu     sync.Mutex
	counts map[K]int
}

// Add changes a key's count, and returns the new one.
func (g *Gauge[K]) Add(key K, delta int) int {
	g.mu.Lock()
	defer g.mu.Unlock()
	n := g.counts[key] + delta
	switch {
	case n == 0:
		delete(g.counts, key)
	case g.counts == nil:
		g.counts = map[K]int{key: n}
	default:
		g.counts[key] = n
	}
	return n
}

// Of returns a key's count.
func (g *Gauge[K]) Of(key K) int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.counts[key]
}
