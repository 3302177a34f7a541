package limit

import (
	"context"
	"math"
	"sync"
	"time"

	"irondoor/internal/identity"
)

// Turns lets each key, such as a player, have only a few things in progress at
// once. Its other requests wait behind those, and not in front of anyone else's.
// It holds a key only while the key has something in progress.
type Turns[K comparable] struct {
	atOnce, waiting int

	mu    sync.Mutex
	lines map[K]*line
}

type line struct {
	working chan struct{}
	present int // working or waiting
}

// AnyNumber is the length of a line that another limit bounds already.
const AnyNumber = math.MaxInt

// NewTurns returns Turns that let each key work on atOnce things, while up to
// waiting more stand in line.
func NewTurns[K comparable](atOnce, waiting int) *Turns[K] {
	return &Turns[K]{atOnce: atOnce, waiting: waiting, lines: map[K]*line{}}
}

// Take waits for the key's turn, and returns the function that ends it. It
// refuses if the line is full, or if ctx ends first.
func (t *Turns[K]) Take(ctx context.Context, key K) (done func(), err error) {
	l, ok := t.join(key)
	if !ok {
		return nil, errTooManyAtOnce()
	}
	select {
	case l.working <- struct{}{}:
		return func() {
			<-l.working
			t.leave(key, l)
		}, nil
	case <-ctx.Done():
		t.leave(key, l)
		return nil, identity.Errorf(identity.Unavailable, "unavailable",
			"Your earlier requests have not finished yet. Try again shortly.").After(2 * time.Second)
	}
}

func errTooManyAtOnce() error {
	return identity.Errorf(identity.Throttled, "too_many_requests",
		"You have too many requests in progress at once. Wait for their answers, then try again.").After(time.Second)
}

func (t *Turns[K]) join(key K) (*line, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	l := t.lines[key]
	if l == nil {
		l = &line{working: make(chan struct{}, t.atOnce)}
		t.lines[key] = l
	}
	if l.present-t.atOnce == t.waiting {
		return nil, false
	}
	l.present++
	return l, true
}

func (t *Turns[K]) leave(key K, l *line) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l.present--; l.present == 0 {
		delete(t.lines, key)
	}
}

// Present returns how many of a key's things are in progress or waiting.
func (t *Turns[K]) Present(key K) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	l := t.lines[key]
	if l == nil {
		return 0
	}
	return l.present
}
