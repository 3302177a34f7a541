package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"irondoor/bench/load"
)

// A workload measures one or more rows of the table.
type workload struct {
	name string
	run  func(context.Context, *rig) ([]row, error)
}

// workloads run in this order. Logins come late because they grow the
// database, and memory comes last because its peak covers the others.
func workloads() []workload {
	return []workload{
		{"check", measureCheck},
		{"provider", measureProvider},
		{"unseen", measureUnseen},
		{"crowd", measureCrowd},
		{"login", measureLogin},
		{"latency", measureLatency},
		{"openid", measureOpenID},
		{"million", measureMillion},
		{"scale", measureScale},
		{"outage", measureOutage},
		{"strangers", measureStrangers},
		{"account", measureAccount},
		{"groups", measureGroups},
		{"gate", measureGate},
		{"notices", measureNotices},
		{"memory", measureMemory},
	}
}

// timed is the side that repeats operation against p for a round's length.
func (r *rig) timed(p *process, operation load.Operation) side {
	return func(ctx context.Context) (float64, error) {
		return load.For(ctx, p.address, r.Length, operation)
	}
}

// checkEach checks the tokens in turn, and expects each one's own player.
func checkEach(live []session) load.Operation {
	return func(c *load.Conn, n int) error {
		s := &live[n%len(live)]
		return expect(c, s.check, http.StatusOK, s.subject)
	}
}

// startBare starts a bare handler that names one subject in every answer.
func (r *rig) startBare(ctx context.Context, subject []byte) (*process, error) {
	return r.startSelf(ctx, "bare", fmt.Sprintf(`{"claims":{%s,"exp":1702592000,"iat":1700000000}}`, subject))
}

// againstBare compares a side with a bare handler that is sent the same requests.
func (r *rig) againstBare(ctx context.Context, live []session, subject side) (comparison, error) {
	everybody := live[0].subject
	bare, err := r.startBare(ctx, everybody)
	if err != nil {
		return comparison{}, err
	}
	defer bare.stop()
	return compare(ctx, r.Rounds, subject, r.timed(bare, func(c *load.Conn, n int) error {
		return expect(c, live[n%len(live)].check, http.StatusOK, everybody)
	}))
}

func measureCheck(ctx context.Context, r *rig) ([]row, error) {
	live, err := r.sessions(ctx)
	if err != nil {
		return nil, err
	}
	// A short warm-up round might not reach every token.
	if _, err := load.Times(ctx, r.server.address, len(live), checkEach(live)); err != nil {
		return nil, err
	}
	result, err := r.againstBare(ctx, live, r.timed(r.server, checkEach(live)))
	if err != nil {
		return nil, err
	}
	if _, err := load.Times(ctx, r.server.address, logouts, r.logOut); err != nil {
		return nil, fmt.Errorf("logout: %w", err)
	}
	return []row{
		result.row(fmt.Sprintf("Token check, %d live tokens", len(live)), "bare handler", 0.85),
		// Any other outcome has ended the run just above.
		{work: "Token refused right after logout", measured: fmt.Sprintf("%d times", logouts), target: "always", met: true},
	}, nil
}

const logouts = 100

// logOut shows that the speed of the check is not bought with stale answers:
// a token that was just accepted is refused by the first request after logout.
func (r *rig) logOut(c *load.Conn, _ int) error {
	s, err := r.newSession(c)
	if err != nil {
		return err
	}
	if err := expect(c, s.check, http.StatusOK, s.subject); err != nil {
		return err
	}
	if err := expect(c, authorized("POST /v1/auth/logout", s.token), http.StatusNoContent, nil); err != nil {
		return err
	}
	return expect(c, s.check, http.StatusUnauthorized, nil)
}

// unseen is the side that shows every token once to a new server.
func (r *rig) unseen(ctx context.Context) (float64, error) {
	if err := r.restart(ctx); err != nil {
		return 0, err
	}
	return load.Times(ctx, r.server.address, len(r.live), checkEach(r.live))
}

func measureUnseen(ctx context.Context, r *rig) ([]row, error) {
	live, err := r.sessions(ctx)
	if err != nil {
		return nil, err
	}
	result, err := r.againstBare(ctx, live, r.unseen)
	if err != nil {
		return nil, err
	}
	return []row{result.row("Check of a token not seen before", "bare handler", 0.25)}, nil
}

func (r *rig) logInAnother(c *load.Conn, _ int) error {
	p := r.newPlayer()
	_, err := logIn(c, p, p.subject)
	return err
}

func measureLogin(ctx context.Context, r *rig) ([]row, error) {
	recorded := r.newPlayer()
	exchanges, err := r.startExchanges(ctx, recorded)
	if err != nil {
		return nil, err
	}
	defer exchanges.stop()

	result, err := compare(ctx, r.Rounds,
		r.timed(r.server, r.logInAnother),
		r.timed(exchanges, func(c *load.Conn, _ int) error {
			_, err := logIn(c, r.newPlayer(), recorded.subject)
			return err
		}))
	if err != nil {
		return nil, err
	}
	target := 0.4
	if r.engine == "postgres" {
		target = 0.3
	}
	return []row{result.row(fmt.Sprintf("Complete logins, %d clients", load.Connections), "same exchanges", target)}, nil
}

// startExchanges records a real login by p, and starts the baseline that replays it.
func (r *rig) startExchanges(ctx context.Context, p player) (*process, error) {
	conn, err := load.Dial(r.server.address)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	body, err := join(conn, p)
	if err != nil {
		return nil, err
	}
	joined := string(body)
	if body, err = verify(conn, p, body); err != nil {
		return nil, err
	}
	return r.startSelf(ctx, "exchanges", r.mojang.address, joined, string(body))
}

// measureMemory takes the idle figure on the database that the other workloads
// have filled, so that whatever the server loads at start is counted.
func measureMemory(ctx context.Context, r *rig) ([]row, error) {
	if _, err := r.sessions(ctx); err != nil {
		return nil, err
	}
	if err := r.restart(ctx); err != nil {
		return nil, err
	}
	if r.peakErr != nil {
		return nil, r.peakErr
	}
	select {
	case <-time.After(r.Length):
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	idle, err := r.server.memory("VmRSS")
	if err != nil {
		return nil, err
	}
	return []row{memoryRow("Memory, idle", idle, 35), memoryRow("Memory, peak", r.peak, 200)}, nil
}

// logInDuring returns the logins a second for just as long as wait takes. A
// round of fixed length could end too soon, or dilute the cost with quiet time.
func (r *rig) logInDuring(ctx context.Context, wait func() error) (float64, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	over, waited := errors.New("the wait is over"), make(chan error, 1)
	go func() {
		waited <- wait()
		stop(over)
	}()
	var logins atomic.Int64
	start := time.Now()
	_, err := load.For(ctx, r.server.address, time.Hour, func(conn *load.Conn, n int) error {
		logins.Add(1)
		return r.logInAnother(conn, n)
	})
	rate := float64(logins.Load()) / time.Since(start).Seconds()
	if errors.Is(err, over) {
		err = nil
	}
	return rate, errors.Join(err, <-waited)
}
