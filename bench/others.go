package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	otherPlayers = 60
	// Each tick starts one login, one refresh and one check.
	othersTick     = 50 * time.Millisecond
	othersPatience = 10 * time.Second
)

// otherPlayer is an honest player, whom no stranger may disturb.
type otherPlayer struct {
	*visitor
	site         site
	refreshing   sync.Mutex
	refreshToken string
}

func (d *deployment) newOthers(ctx context.Context) ([]*otherPlayer, error) {
	others := make([]*otherPlayer, otherPlayers)
	for i := range others {
		p := &otherPlayer{visitor: d.newVisitor(net.IPv4(127, 0, 1, byte(1+i))), site: d.site}
		err := p.signIn(ctx, d.newPlayer().name)
		if err == nil {
			p.refreshToken, err = p.authorize(ctx, d.site)
		}
		if err != nil {
			return nil, err
		}
		others[i] = p
	}
	return others, nil
}

func (p *otherPlayer) logIn(ctx context.Context) error {
	verify, err := p.join(ctx, p.rig.newPlayer().name)
	if err == nil {
		_, err = p.fetch(ctx, "accessToken", verify)
	}
	return err
}

func (p *otherPlayer) refresh(ctx context.Context) error {
	p.refreshing.Lock()
	defer p.refreshing.Unlock()
	next, err := p.fetch(ctx, "refresh_token", p.site.refresh(p.refreshToken))
	if err == nil {
		p.refreshToken = next
	}
	return err
}

func (p *otherPlayer) check(ctx context.Context) error {
	got, err := p.send(ctx, request{route: "GET /auth/verify", token: p.token})
	if err != nil {
		return err
	}
	return got.Expect(http.StatusOK, []byte(p.id))
}

// experience is how the other players fared.
type experience struct {
	took     []time.Duration
	failures []error
}

// play starts the operations at a fixed rate, and never waits for an answer
// first. Each is timed from when it was due, so that a stall counts in full.
func play(ctx context.Context, length time.Duration, others []*otherPlayer, operations ...func(*otherPlayer, context.Context) error) experience {
	var (
		e       experience
		mu      sync.Mutex
		running sync.WaitGroup
	)
	start := time.Now()
	for tick := 0; time.Duration(tick)*othersTick < length && ctx.Err() == nil; tick++ {
		due := start.Add(time.Duration(tick) * othersTick)
		time.Sleep(time.Until(due))
		for _, operation := range operations {
			running.Go(func() {
				ctx, cancel := context.WithTimeout(ctx, othersPatience)
				defer cancel()
				err := operation(others[tick%len(others)], ctx)
				took := time.Since(due)
				mu.Lock()
				defer mu.Unlock()
				if e.took = append(e.took, took); err != nil {
					e.failures = append(e.failures, err)
				}
			})
		}
	}
	running.Wait()
	return e
}

// row judges the 99th percentile by nearest rank.
func (e experience) row(work string, mib float64) row {
	p99 := percentile(e.took, 99)
	return row{
		work:     work,
		measured: fmt.Sprintf("%d of %d failed, 99%% in %d ms, %.0f MiB", len(e.failures), len(e.took), p99.Milliseconds(), mib),
		target:   fmt.Sprintf("0, < 1000 ms, <= %d MiB", memoryUnderStrangers),
		met:      len(e.failures) == 0 && p99 < time.Second && mib <= memoryUnderStrangers,
	}
}
