package store

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"

	"irondoor/internal/identity"
)

// occupy stands in for the batches that are running.
func occupy[Q, A any](b *batcher[Q, A]) (release func()) {
	for range cap(b.running) {
		b.running <- struct{}{}
	}
	return func() {
		for range cap(b.running) {
			<-b.running
		}
	}
}

func awaitJoined[Q, A any](b *batcher[Q, A], n int) {
	for joined := 0; joined < n; runtime.Gosched() {
		b.mu.Lock()
		if b.open != nil {
			joined = len(b.open.questions)
		}
		b.mu.Unlock()
	}
}

func counting(size int) *batcher[int, int] {
	return newBatcher(size, 1, func(ctx context.Context, asked []int) (int, error) { return len(asked), ctx.Err() })
}

func TestWhoeverWaitsSharesTheNextBatchEvenIfItsLeaderLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := counting(4)
		release := occupy(b)
		ctx, leave := context.WithCancel(t.Context())
		var asking sync.WaitGroup
		for i, want := range []int{4, 4, 4, 4, 2, 2} {
			asking.Go(func() {
				if got, err := b.ask(ctx, i); got != want || err != nil {
					t.Errorf("caller %d was in a batch of %d (%v), want %d", i, got, err, want)
				}
			})
			synctest.Wait()
		}
		leave()
		release()
		asking.Wait()
	})
}

func TestWaitingForABatchHasLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := counting(100)
		defer occupy(b)()
		var asking sync.WaitGroup
		for i := range maxWaiting {
			asking.Go(func() {
				if _, err := b.ask(t.Context(), i); !identity.Is(err, identity.Unavailable) {
					t.Errorf("behind a hanging batch, got %v", err)
				}
			})
		}
		synctest.Wait()
		if _, err := b.ask(t.Context(), 0); !errors.Is(err, errOverloaded) {
			t.Errorf("one too many got %v", err)
		}
		asking.Wait()
	})
}
