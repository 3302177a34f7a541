package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
)

// strangerAddress returns the first of a stranger's addresses, or a further one.
func strangerAddress(n int) net.IP { return net.IPv4(127, 0, 0, byte(2+n)) }

// actor is a stranger at work. It is a member of the map, and keeps its connections alive.
type actor struct {
	*visitor
	*tally
	site site

	// begin closes begun, and starts the clock. That happens when
	// the stranger's connections are open, or at its first request.
	begin func()
	begun <-chan struct{}
}

// as returns the same stranger with another client.
func (a *actor) as(v *visitor) *actor {
	same := *a
	same.visitor = v
	return &same
}

// try sends a request that may well be refused.
func (a *actor) try(ctx context.Context, q request) reply {
	a.begin()
	if ctx.Err() != nil {
		return reply{}
	}
	got, _ := a.send(ctx, q) // Without an answer, the status is 0.
	a.noteStatus(got.Status)
	return got
}

// tally counts what came of a stranger's requests, so that the table shows
// whether the server did the work or refused it.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) note(outcome string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[outcome]++
}

func (t *tally) noteStatus(status int) {
	if status == 0 {
		t.note("unanswered")
	} else {
		t.note(fmt.Sprint(status))
	}
}

func (t *tally) summary() string {
	var counts []string
	for _, outcome := range slices.Sorted(maps.Keys(t.counts)) {
		counts = append(counts, fmt.Sprintf("%s x%d", outcome, t.counts[outcome]))
	}
	return "stranger: " + cmp.Or(strings.Join(counts, ", "), "sent nothing")
}

func atOnce(count int, work func()) {
	var running sync.WaitGroup
	for range count {
		running.Go(work)
	}
	running.Wait()
}
