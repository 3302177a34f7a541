package load

import (
	"context"
	"fmt"
	"sync"
	"time"
)

// PacedConnections is how many operations of [Paced] can be in flight at once.
const PacedConnections = 4 * Connections

// Timings holds two times for each operation, both counted from when it was due.
type Timings struct {
	Took []time.Duration // Until its last answer.
	Late []time.Duration // Until the pacer released it. This is part of Took.
}

// Paced starts count operations at a fixed rate a second, however slowly the
// server answers. One that finds every connection busy waits, and the wait counts.
func Paced(ctx context.Context, address string, rate float64, count int, operation Operation) (Timings, error) {
	conns := make([]*Conn, PacedConnections)
	for i := range conns {
		conn, err := Dial(address)
		if err != nil {
			return Timings{}, err
		}
		defer conn.Close()
		conns[i] = conn
	}
	return pace(ctx, conns, rate, count, time.Sleep, operation)
}

// pace never moves the schedule. A sleep may end a millisecond late, so it then
// releases all that have fallen due. Spinning instead would take a core from the server.
func pace(ctx context.Context, conns []*Conn, rate float64, count int, sleep func(time.Duration), operation Operation) (Timings, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	t := Timings{Took: make([]time.Duration, count), Late: make([]time.Duration, count)}
	released := make(chan int, count) // With room for all, the pacer never waits for the server.
	start := time.Now()
	sinceDue := func(n int) time.Duration {
		return time.Since(start) - time.Duration(float64(n)*float64(time.Second)/rate)
	}

	var clients sync.WaitGroup
	for _, conn := range conns {
		clients.Go(func() {
			for n := range released {
				if ctx.Err() != nil {
					return
				}
				if err := operation(conn, n); err != nil {
					stop(fmt.Errorf("operation %d: %w", n, err))
				}
				t.Took[n] = sinceDue(n)
			}
		})
	}
	for n := 0; n < count && ctx.Err() == nil; n++ {
		if early := -sinceDue(n); early > 0 {
			sleep(early)
		}
		t.Late[n] = sinceDue(n)
		released <- n
	}
	close(released)
	clients.Wait()
	return t, context.Cause(ctx)
}
