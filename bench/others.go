package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	// At each tick, the next player starts one operation of each kind.
	othersTick     = 50 * time.Millisecond
	othersPatience = 10 * time.Second
)

// otherPlayer is an honest player, whom no stranger may disturb.
type otherPlayer struct {
	*visitor
	site         site
	refreshToken string // Empty after a refresh that failed, which may have spent it.
	cookie       string // The map's, as NAME=value.
	mod          modLogin
	// seen is whether the server meets the cookie and the mod's token before the stranger comes.
	seen bool
}

// modLogin is a whitelisted player's token.
type modLogin struct{ id, token string }

// An operation fails on any wrong answer.
type operation func(*otherPlayer, context.Context) error

// everyday is what each player does at their tick.
func everyday(withLogins bool) []operation {
	operations := []operation{
		(*otherPlayer).refresh, (*otherPlayer).check, (*otherPlayer).browseMap, (*otherPlayer).readMapInMod,
	}
	if withLogins {
		operations = append(operations, (*otherPlayer).logIn)
	}
	return operations
}

// newOthers returns a player for each tick, so that a cookie which is new to the server is shown only once.
// Every four of them have each version of HTTP, both seen and new.
func (s *secureSite) newOthers(ctx context.Context) ([]*otherPlayer, error) {
	others := make([]*otherPlayer, (s.Stranger+othersTick-1)/othersTick)
	for i := range others {
		v, err := s.join(ctx, net.IPv4(127, 0, byte(1+i/250), byte(1+i%250)))
		if err != nil {
			return nil, err
		}
		p := &otherPlayer{visitor: v.speaking([]version{http1, http2}[i%2], newConnections), site: s.site, seen: i%4 < 2}
		name := s.newPlayer().name
		token, err := p.logInAs(ctx, name)
		if err != nil {
			return nil, err
		}
		s.list.add(name)
		p.mod = modLogin{playerID(name).String(), token}
		others[i] = p
	}
	return others, nil
}

// prepare readies the player for a server that has just started.
func (p *otherPlayer) prepare(ctx context.Context) error {
	if p.refreshToken == "" {
		token, err := p.authorize(ctx, p.site)
		if err != nil {
			return err
		}
		p.refreshToken = token
	}
	if !p.seen {
		return nil
	}
	return errors.Join(p.browseMap(ctx), p.readMapInMod(ctx))
}

func (p *otherPlayer) logInAs(ctx context.Context, name string) (token string, err error) {
	verify, err := p.join(ctx, name)
	if err != nil {
		return "", err
	}
	return p.fetch(ctx, "accessToken", verify)
}

func (p *otherPlayer) logIn(ctx context.Context) error {
	player := p.rig.newPlayer()
	token, err := p.logInAs(ctx, player.name)
	if err != nil {
		return err
	}
	_, err = expectSubject(nil, []byte(token), player.subject)
	return err
}

func (p *otherPlayer) refresh(ctx context.Context) (err error) {
	p.refreshToken, err = p.fetch(ctx, "refresh_token", p.site.refresh(p.refreshToken))
	return err
}

func (p *otherPlayer) browseMap(ctx context.Context) error {
	if err := p.withoutJar().fetchTile(ctx, tileByCookie(p.cookie), p.id); err != nil {
		return fmt.Errorf("a tile by cookie: %w", err)
	}
	return nil
}

func (p *otherPlayer) readMapInMod(ctx context.Context) error {
	if err := p.withoutJar().fetchTile(ctx, tileByToken(p.mod.token), p.mod.id); err != nil {
		return fmt.Errorf("a tile by token: %w", err)
	}
	return nil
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
func play(ctx context.Context, length time.Duration, others []*otherPlayer, operations ...operation) experience {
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
