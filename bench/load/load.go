// Package load is a light HTTP load generator: raw keep-alive connections,
// requests that the caller has built as bytes, and a minimal response reader.
// Call [For] or [Times] to measure a rate, [Paced] for latency, or [Dial] for single requests.
package load

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Connections is how many clients work at once, each on its own connection.
const Connections = 32

// A connection's deadline only has to end a hang, so it is seldom renewed.
const (
	patience   = time.Minute
	renewEvery = 64
)

// Conn is one keep-alive connection, for use by one goroutine.
type Conn struct {
	// Scratch is free for building requests without allocating.
	Scratch []byte

	socket    net.Conn
	responses *reader
	sent      int
}

// Dial connects to the server at address, a host and port.
func Dial(address string) (*Conn, error) {
	socket, err := net.DialTimeout("tcp", address, patience)
	if err != nil {
		return nil, err
	}
	return &Conn{socket: socket, responses: newReader(socket)}, nil
}

// Do sends one whole request and reads its response.
func (c *Conn) Do(request []byte) (Response, error) {
	if c.sent%renewEvery == 0 {
		if err := c.socket.SetDeadline(time.Now().Add(patience)); err != nil {
			return Response{}, err
		}
	}
	c.sent++
	if _, err := c.socket.Write(request); err != nil {
		return Response{}, err
	}
	return c.responses.next()
}

// User is the last response's X-Auth-Request-User, and is valid until the next request.
func (c *Conn) User() []byte { return c.responses.user }

// Location is the last response's Location, and is valid until the next request.
func (c *Conn) Location() []byte { return c.responses.location }

// Close closes the connection.
func (c *Conn) Close() error { return c.socket.Close() }

// An Operation is one unit of work, and fails on any wrong answer. Within a
// run, n counts from 0 over all connections and is never repeated.
type Operation func(c *Conn, n int) error

// For repeats operation for the given time, and returns operations a second.
func For(ctx context.Context, address string, length time.Duration, operation Operation) (float64, error) {
	return run(ctx, address, math.MaxInt64, length, operation)
}

// Times runs operation exactly count times, and returns operations a second.
func Times(ctx context.Context, address string, count int, operation Operation) (float64, error) {
	return run(ctx, address, int64(count), math.MaxInt64, operation)
}

// ForClients is [For] with clients of the caller's own kind, each of which is used by one goroutine.
func ForClients[C any](
	ctx context.Context, clients []C, length time.Duration, operation func(C, int) error,
) (float64, error) {
	return drive(ctx, clients, math.MaxInt64, length, operation)
}

func run(ctx context.Context, address string, count int64, length time.Duration, operation Operation) (float64, error) {
	conns := make([]*Conn, Connections)
	for i := range conns {
		conn, err := Dial(address)
		if err != nil {
			return 0, err
		}
		defer conn.Close()
		conns[i] = conn
	}
	return drive(ctx, conns, count, length, operation)
}

// drive stops at the first failure: a rate that counts errors means nothing.
func drive[C any](
	ctx context.Context, conns []C, count int64, length time.Duration, operation func(C, int) error,
) (float64, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	timeUp := errors.New("time is up")
	timer := time.AfterFunc(length, func() { stop(timeUp) })
	defer timer.Stop()

	var (
		started atomic.Int64
		failure atomic.Pointer[error]
		clients sync.WaitGroup
	)
	start := time.Now()
	for _, conn := range conns {
		clients.Go(func() {
			for ctx.Err() == nil {
				n := started.Add(1) - 1
				if n >= count {
					return
				}
				if err := operation(conn, int(n)); err != nil {
					// Not only the cause of ctx, which would lose a failure after time is up.
					failure.CompareAndSwap(nil, new(fmt.Errorf("operation %d: %w", n, err)))
					stop(err)
				}
			}
		})
	}
	clients.Wait()
	elapsed := time.Since(start)

	if err := failure.Load(); err != nil {
		return 0, *err
	}
	if err := context.Cause(ctx); err != nil && !errors.Is(err, timeUp) {
		return 0, err
	}
	return float64(min(started.Load(), count)) / elapsed.Seconds(), nil
}
