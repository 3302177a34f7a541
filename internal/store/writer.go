package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
)

const maxBatch = 256

// writer is SQLite's one writer. Whatever queued during the last commit goes
// into the next, so that many writes share one sync to disk.
type writer struct {
	connection *prepared // a pool of one, so that BEGIN and COMMIT meet
	stopped    chan struct{}

	mu     sync.RWMutex // held for writing to close the queue
	closed bool
	queue  chan *job
}

type job struct {
	ctx     context.Context
	work    func(context.Context, conn) error
	err     error
	spoiled bool // it failed after it had written
	done    chan struct{}
}

func startWriter(connection *prepared) *writer {
	w := &writer{connection: connection, queue: make(chan *job, maxWaiting), stopped: make(chan struct{})}
	go w.run()
	return w
}

func (w *writer) transact(ctx context.Context, work func(context.Context, conn) error) error {
	j := &job{ctx: ctx, work: work, done: make(chan struct{})}
	if err := w.enqueue(j); err != nil {
		return trouble(err)
	}
	<-j.done
	return j.err
}

func (w *writer) enqueue(j *job) error {
	w.mu.RLock()
	defer w.mu.RUnlock()
	if w.closed {
		return errors.New("the database is closed")
	}
	w.queue <- j // load shedding lets in no more than fit
	return nil
}

func (w *writer) run() {
	defer close(w.stopped)
	for first := range w.queue {
		batch, err := w.commit(first)
		if err != nil {
			_ = w.do("ROLLBACK") // fails if SQLite has rolled back by itself
		}
		for _, j := range batch {
			// A refusal may rest on a write of the same batch, so it falls with it.
			if err != nil {
				j.err = trouble(err)
			}
			close(j.done)
		}
	}
}

// commit runs first and whatever is queued behind it as one transaction.
func (w *writer) commit(first *job) ([]*job, error) {
	batch := []*job{first}
	if err := first.ctx.Err(); err != nil {
		return batch, err
	}
	if err := w.do("BEGIN IMMEDIATE"); err != nil {
		// Another process holds the file. Each job would wait as long in its turn.
		for len(w.queue) > 0 {
			batch = append(batch, <-w.queue)
		}
		return batch, err
	}
	for w.attempt(batch[len(batch)-1]) {
		if len(w.queue) == 0 {
			runtime.Gosched() // on a busy server, more are about to arrive
		}
		if len(w.queue) == 0 || len(batch) == maxBatch {
			return batch, w.do("COMMIT")
		}
		batch = append(batch, <-w.queue)
	}
	return batch, w.redo(batch)
}

// redo starts a batch again without the jobs that spoiled it. That is rare,
// whereas a savepoint for each job would copy every page that it touches.
func (w *writer) redo(batch []*job) error {
	for {
		_ = w.do("ROLLBACK") // fails if SQLite has rolled back by itself, as on a full disk
		if err := w.do("BEGIN IMMEDIATE"); err != nil {
			return err
		}
		if !slices.ContainsFunc(batch, func(j *job) bool { return !j.spoiled && !w.attempt(j) }) {
			return w.do("COMMIT")
		}
	}
}

// attempt runs a job, and reports false if it failed in a way that may have
// changed the transaction.
func (w *writer) attempt(j *job) (clean bool) {
	if j.err = trouble(j.ctx.Err()); j.err != nil {
		return true
	}
	c := &watched{conn: w.connection}
	defer func() {
		if cause := recover(); cause != nil { // in one request's work, which must not end the process
			j.err, c.touched = fmt.Errorf("panic in a transaction: %v\n%s", cause, debug.Stack()), true
		}
		if j.err == nil && c.failure != nil {
			j.err = trouble(c.failure)
		}
		j.spoiled = j.err != nil && (c.touched || c.failure != nil)
		clean = !j.spoiled
	}()
	j.err = j.work(j.ctx, c)
	return
}

// watched notes what a job has done to its transaction.
type watched struct {
	conn
	touched bool  // something may have been written
	failure error // after which SQLite may have ended the transaction, so nothing more is run
}

func (c *watched) exec(ctx context.Context, query string, args ...any) (result sql.Result, err error) {
	if c.failure == nil {
		c.touched = true
		result, c.failure = c.conn.exec(ctx, query, args...)
	}
	return result, c.failure
}

func (c *watched) query(ctx context.Context, query string, args []any, each func(row) error) error {
	if c.failure == nil {
		c.touched = c.touched || !strings.HasPrefix(query, "SELECT")
		c.failure = c.conn.query(ctx, query, args, each)
	}
	return c.failure
}

func (w *writer) do(statement string) error {
	_, err := w.connection.exec(context.Background(), statement)
	return err
}

func (w *writer) stop() error {
	w.mu.Lock()
	if !w.closed {
		w.closed = true
		close(w.queue)
	}
	w.mu.Unlock()
	<-w.stopped
	return w.connection.pool.Close()
}
