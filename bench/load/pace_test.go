package load

import (
	"errors"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// These tests run on synctest's clock, so every time in them is exact.

func TestPaceCountsFromWhenEachWasDue(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		conns      int
		oversleep  time.Duration
		work       []time.Duration
		late, took []time.Duration
	}{
		"a slow answer does not hold the next back": {
			conns: 2, work: []time.Duration{35 * ms, ms, ms, ms, ms},
			late: make([]time.Duration, 5), took: []time.Duration{35 * ms, ms, ms, ms, ms},
		},
		"the wait for a connection counts": {
			conns: 1, work: []time.Duration{35 * ms, ms, ms, ms, ms},
			late: make([]time.Duration, 5), took: []time.Duration{35 * ms, 26 * ms, 17 * ms, 8 * ms, ms},
		},
		"a late sleep counts, and does not move the schedule": {
			conns: 5, oversleep: 25 * ms, work: []time.Duration{ms, ms, ms, ms, ms},
			late: []time.Duration{0, 25 * ms, 15 * ms, 5 * ms, 25 * ms}, took: []time.Duration{ms, 26 * ms, 16 * ms, 6 * ms, 26 * ms},
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			sleep := func(d time.Duration) { time.Sleep(d + c.oversleep) }
			got, err := pace(t.Context(), make([]*Conn, c.conns), 100, len(c.work), sleep, func(_ *Conn, n int) error {
				time.Sleep(c.work[n])
				return nil
			})
			if err != nil || !slices.Equal(got.Late, c.late) || !slices.Equal(got.Took, c.took) {
				t.Errorf("%s: got %+v, %v; want Took %v and Late %v", name, got, err, c.took, c.late)
			}
		})
	}
}

func TestPaceEndsAtAWrongAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ran := 0
		_, err := pace(t.Context(), make([]*Conn, 1), 100, 50, time.Sleep, func(_ *Conn, n int) error {
			if ran++; n == 2 {
				return io.EOF
			}
			return nil
		})
		if !errors.Is(err, io.EOF) || ran != 3 {
			t.Errorf("got %v after %d operations, want the failure of the third", err, ran)
		}
	})
}
