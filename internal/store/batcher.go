package store

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
)

// batchesAtOnce is low, so that batches fill, but lets work go on beside one that is stuck.
const batchesAtOnce = 2

var errNotRun = errors.New("the database has not finished the work that came before")

// batcher lets requests that arrive together share one piece of work, which costs
// little more than one alone. No timer is involved: a batch takes whoever comes while
// the batches before it are running, and a lone request starts at once.
type batcher[Question, Answer any] struct {
	size    int
	running chan struct{} // its capacity is how many batches may run at once
	run     func(context.Context, []Question) (Answer, error)

	waiting atomic.Int32
	mu      sync.Mutex
	open    *batch[Question, Answer] // whose work has not begun
}

type batch[Question, Answer any] struct {
	questions []Question
	done      chan struct{}
	answer    Answer
	err       error
}

func newBatcher[Question, Answer any](size, atOnce int, run func(context.Context, []Question) (Answer, error)) *batcher[Question, Answer] {
	return &batcher[Question, Answer]{size: size, running: make(chan struct{}, atOnce), run: run}
}

// ask returns the answer for the whole batch. The work always begins after the call.
func (b *batcher[Question, Answer]) ask(ctx context.Context, q Question) (none Answer, err error) {
	defer b.waiting.Add(-1)
	if b.waiting.Add(1) > maxWaiting {
		return none, trouble(errOverloaded)
	}
	joined, first := b.join(q)
	if first {
		b.lead(ctx, joined)
	}
	<-joined.done
	return joined.answer, joined.err
}

func (b *batcher[Question, Answer]) join(q Question) (joined *batch[Question, Answer], first bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if first = b.open == nil || len(b.open.questions) == b.size; first {
		b.open = &batch[Question, Answer]{done: make(chan struct{})}
	}
	b.open.questions = append(b.open.questions, q)
	return b.open, first
}

func (b *batcher[Question, Answer]) lead(ctx context.Context, led *batch[Question, Answer]) {
	defer close(led.done)
	// The others' answers must not depend on this caller staying.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	led.err = trouble(errNotRun) // also what the others hear if the work panics
	select {
	case b.running <- struct{}{}:
		defer func() { <-b.running }()
		runtime.Gosched() // which returns at once unless other requests are ready to run
		b.seal(led)
		led.answer, led.err = b.run(ctx, led.questions)
	case <-ctx.Done():
		b.seal(led)
	}
}

func (b *batcher[Question, Answer]) seal(led *batch[Question, Answer]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.open == led {
		b.open = nil
	}
}
