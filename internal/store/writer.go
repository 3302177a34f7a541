package store

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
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
	ctx  context.Context
	work func(context.Context, conn) error
	err  error
	done chan struct{}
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
	w.queue <- j // the gate lets in no more than fit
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
	for j := first; ; j = <-w.queue {
		if j != first {
			batch = append(batch, j)
		}
		if err := w.attempt(j); err != nil {
			return batch, err
		}
		if len(w.queue) == 0 {
			runtime.Gosched() // on a busy server, more are about to arrive
		}
		if len(w.queue) == 0 || len(batch) == maxBatch {
			return batch, w.do("COMMIT")
		}
	}
}

// attempt runs one job so that its failure undoes only its own writes. An error
// means that the whole transaction is lost, as it is on a full disk.
func (w *writer) attempt(j *job) error {
	if j.err = trouble(j.ctx.Err()); j.err != nil {
		return nil
	}
	if err := w.do("SAVEPOINT job"); err != nil {
		return err
	}
	if j.err = w.call(j); j.err != nil {
		if err := w.do("ROLLBACK TO job"); err != nil {
			return errors.Join(j.err, err)
		}
	}
	return w.do("RELEASE job")
}

// call keeps a panic in one request's work from ending the process.
func (w *writer) call(j *job) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in a transaction: %v\n%s", cause, debug.Stack())
		}
	}()
	return j.work(j.ctx, w.connection)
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
