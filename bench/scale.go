package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"

	"irondoor/bench/load"
)

// scaleFactor is how many times more sessions the larger database holds.
const scaleFactor = 10

// measureScale compares two servers that differ only in how much they have stored.
func measureScale(ctx context.Context, r *rig) ([]row, error) {
	sizes := [2]int{r.Sessions, r.Sessions / scaleFactor}
	var rigs [2]*rig
	for i, size := range sizes {
		other, err := newRig(ctx, r.options, r.engine)
		if err != nil {
			return nil, err
		}
		defer r.absorb(other)
		if err := other.fill(ctx, size); err != nil {
			return nil, err
		}
		// In the order of their logins, the checks would walk the table from end to end.
		rand.Shuffle(len(other.live), func(a, b int) { other.live[a], other.live[b] = other.live[b], other.live[a] })
		rigs[i] = other
	}

	// Logins come last and are counted, so that the smaller database grows by a fifth at most.
	logins := max(1, sizes[1]/5/(r.Rounds+1))
	var rows []row
	for _, w := range []struct {
		name string
		side func(*rig) side
	}{
		{"Check not seen before", func(r *rig) side { return r.unseen }},
		// The last round above has shown each server every token.
		{"Token check", func(r *rig) side { return r.timed(r.server, checkEach(r.live)) }},
		{"History", func(r *rig) side { return r.timed(r.server, historyEach(r.live)) }},
		{fmt.Sprintf("Logins (adding %d)", logins*(r.Rounds+1)), func(r *rig) side {
			return func(ctx context.Context) (float64, error) {
				return load.Times(ctx, r.server.address, logins, r.logInAnother)
			}
		}},
	} {
		result, err := compare(ctx, r.Rounds, w.side(rigs[0]), w.side(rigs[1]))
		if err != nil {
			return nil, fmt.Errorf("%s: %w\n%s", w.name, err, rigs[0].server.logTail())
		}
		rows = append(rows, result.row(fmt.Sprintf("%s, %d sessions", w.name, sizes[0]), fmt.Sprintf("with %d", sizes[1]), 0.8))
	}
	return rows, nil
}

// historyEach lists each player's logins in turn, and expects all of them.
func historyEach(live []session) load.Operation {
	requests, names := make([][]byte, len(live)), make([][]byte, len(live))
	for i, s := range live {
		requests[i], names[i] = authorized("GET /v1/profile/auth/sessions", s.token), []byte(`"`+s.name+`"`)
	}
	return func(c *load.Conn, n int) error {
		response, err := c.Do(requests[n%len(live)])
		if err != nil {
			return err
		}
		if err := response.Expect(http.StatusOK, nil); err != nil {
			return err
		}
		if found := bytes.Count(response.Body, names[n%len(live)]); found <= sessionsEach {
			return fmt.Errorf("the history of %s has only %d logins", names[n%len(live)], found)
		}
		return nil
	}
}

// absorb closes another rig, and counts its memory toward this one's peak.
func (r *rig) absorb(other *rig) {
	other.stopServer()
	r.peak, r.peakErr = max(r.peak, other.peak), errors.Join(r.peakErr, other.peakErr)
	other.close()
}
