package store

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"irondoor/internal/identity"
)

// Past this many operations of one kind, more fail at once rather than queue.
const maxWaiting = 2048

var errOverloaded = errors.New("too many requests are waiting for the database")

// Operation is what is timed: a read outside a transaction, or a whole write.
type Operation string

// The operations.
const (
	Read  Operation = "read"
	Write Operation = "write"
)

// loadShedder stands before an engine, to shed load and to time what passes.
type loadShedder struct {
	engine
	observe       func(Operation, time.Duration, error)
	reads, writes atomic.Int32
}

// Observe has each operation reported, with an error only if the database
// itself failed. Call it before the DB is shared.
func (db *DB) Observe(report func(Operation, time.Duration, error)) { db.shedder.observe = report }

func (g *loadShedder) query(ctx context.Context, query string, args []any, each func(row) error) error {
	start, err := time.Now(), errOverloaded
	defer g.reads.Add(-1)
	if g.reads.Add(1) <= maxWaiting {
		err = g.engine.query(ctx, query, args, each)
	}
	g.report(Read, start, err)
	return err
}

func (g *loadShedder) transact(ctx context.Context, work func(context.Context, conn) error) (err error) {
	start := time.Now()
	defer g.writes.Add(-1)
	if g.writes.Add(1) <= maxWaiting {
		err = g.engine.transact(ctx, work)
	} else {
		err = trouble(errOverloaded)
	}
	if identity.Is(err, identity.Unavailable) {
		g.report(Write, start, err)
	} else {
		g.report(Write, start, nil)
	}
	return err
}

func (g *loadShedder) report(op Operation, start time.Time, err error) {
	if errors.Is(err, context.Canceled) { // the caller left
		err = nil
	}
	g.observe(op, time.Since(start), err)
}
