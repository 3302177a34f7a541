package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
)

// A stranger is one player or visitor who asks too much of the server.
type stranger struct {
	name string
	// heavy gives the stranger the account with PlayerSessions sessions.
	heavy bool
	// noLogins leaves out the others' logins, where Mojang itself refuses them.
	noLogins bool
	// act ends when its requests are sent and answered, or with ctx.
	act func(ctx context.Context, a *actor) error
}

// actor is a stranger at work. It counts the answers, so that the table shows
// whether the server did the work or refused it.
type actor struct {
	*visitor
	site    site
	mu      sync.Mutex
	answers map[string]int
}

func (a *actor) note(status int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if status == 0 {
		a.answers["unanswered"]++
	} else {
		a.answers[fmt.Sprint(status)]++
	}
}

// try sends a request that may well be refused.
func (a *actor) try(ctx context.Context, q request) reply {
	if ctx.Err() != nil {
		return reply{}
	}
	got, _ := a.send(ctx, q) // Without an answer, the status is 0.
	a.note(got.Status)
	return got
}

func (a *actor) summary() string {
	var counts []string
	for _, answer := range slices.Sorted(maps.Keys(a.answers)) {
		counts = append(counts, fmt.Sprintf("%s x%d", answer, a.answers[answer]))
	}
	return "stranger: " + cmp.Or(strings.Join(counts, ", "), "sent nothing")
}

// measureStrangers has other players use the server beside each stranger in turn.
func measureStrangers(ctx context.Context, shared *rig) ([]row, error) {
	return withDeployment(ctx, shared, func(d *deployment) (rows []row, err error) {
		others, err := d.newOthers(ctx)
		if err != nil {
			return nil, err
		}
		heavy, err := d.newHeavyMember(ctx)
		if err != nil {
			return nil, err
		}
		for _, s := range strangers(d.PlayerSessions) {
			// A new process has its own peak of memory, and has counted nothing toward a limit.
			if err := d.restart(ctx); err != nil {
				return nil, err
			}
			a := &actor{visitor: heavy, site: d.site, answers: map[string]int{}}
			if !s.heavy {
				if a.visitor, err = d.newMember(ctx); err != nil {
					return nil, err
				}
			}
			measured, err := d.beside(ctx, s, a, others)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", s.name, err)
			}
			rows = append(rows, measured)
		}
		return rows, nil
	})
}

func (d *deployment) beside(ctx context.Context, s stranger, a *actor, others []*otherPlayer) (row, error) {
	operations := []func(*otherPlayer, context.Context) error{(*otherPlayer).refresh, (*otherPlayer).check}
	if !s.noLogins {
		operations = append(operations, (*otherPlayer).logIn)
	}
	acting, stop := context.WithTimeout(ctx, d.Stranger)
	defer stop()
	acted := make(chan error, 1)
	go func() { acted <- s.act(acting, a) }()
	fared := play(ctx, d.Stranger, others, operations...)
	if err := cmp.Or(<-acted, ctx.Err()); err != nil {
		return row{}, err
	}
	if len(fared.failures) > 0 {
		fmt.Fprintf(os.Stderr, "beside %s, the first failure was: %v\n", s.name, fared.failures[0])
	}
	peak, err := d.server.memory("VmHWM")
	measured := fared.row("Beside "+s.name, peak)
	measured.baseline = a.summary()
	return measured, err
}
