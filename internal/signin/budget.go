package signin

import (
	"context"
	"sync"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/time/rate"
)

const maxBudgetKeys = 100_000

// budget gives each key an allowance that refills slowly. A nil budget allows everything.
type budget[K comparable] struct {
	size     int
	refill   time.Duration // for one unit
	now      func() time.Time
	balances *otter.Cache[K, *balance]
}

type balance struct {
	mu       sync.Mutex
	units    *rate.Limiter
	reserved int
	settled  chan struct{} // closed and replaced whenever a reservation ends
}

func newBudget[K comparable](size int, refill time.Duration, now func() time.Time) *budget[K] {
	return &budget[K]{size: size, refill: refill, now: now, balances: otter.Must(&otter.Options[K, *balance]{
		MaximumSize:      maxBudgetKeys,
		ExpiryCalculator: otter.ExpiryAccessing[K, *balance](time.Duration(size) * refill), // by then it is full again
	})}
}

func (b *budget[K]) of(key K) *balance {
	found, _ := b.balances.ComputeIfAbsent(key, func() (*balance, bool) {
		return &balance{units: rate.NewLimiter(rate.Every(b.refill), b.size), settled: make(chan struct{})}, false
	})
	return found
}

// spend takes a unit, and reports whether there was one.
func (b *budget[K]) spend(key K) bool {
	return b == nil || b.of(key).units.AllowN(b.now(), 1)
}

// reserve sets a unit aside for work that may not have to pay. It waits while
// all that are left are reserved, so parallel work neither overruns the budget
// nor is refused for what others might do. It fails if none is left, or ctx ends.
func (b *budget[K]) reserve(ctx context.Context, key K) (settle func(pay bool), ok bool) {
	if b == nil {
		return func(bool) {}, true
	}
	for own := b.of(key); ; {
		own.mu.Lock()
		left, settled := int(own.units.TokensAt(b.now())), own.settled
		if ok = left > own.reserved; ok {
			own.reserved++
		}
		own.mu.Unlock()
		if ok {
			return func(pay bool) { own.settle(pay, b.now()) }, true
		}
		if left < 1 {
			return nil, false
		}
		select {
		case <-settled:
		case <-ctx.Done():
			return nil, false
		}
	}
}

func (b *balance) settle(pay bool, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.reserved--; pay {
		b.units.ReserveN(now, 1)
	}
	close(b.settled)
	b.settled = make(chan struct{})
}
