package signin

import (
	"context"
	"errors"
	"hash/maphash"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"irondoor/internal/identity"
	"irondoor/internal/token"
	"irondoor/internal/upstream"
	"irondoor/internal/upstream/mojang"
)

const (
	maxAttempts      = 5
	maxTrackedTokens = 100_000
)

// attempts counts the verifies of each join token that reached Mojang.
type attempts struct {
	byToken *otter.Cache[string, *tries]
	// untried holds hashes of the tokens that this process has issued and not seen
	// since. For those, asking the database whether they are spent is nearly
	// always wasted, and the write that spends them would catch it anyway.
	untried [1 << 14]atomic.Uint64
	seed    maphash.Seed
}

func (a *attempts) slot(id string) (*atomic.Uint64, uint64) {
	hash := maphash.String(a.seed, id)
	return &a.untried[hash%uint64(len(a.untried))], hash
}

func (a *attempts) issued(id string) {
	slot, hash := a.slot(id)
	slot.Store(hash)
}

func (a *attempts) firstSight(id string) bool {
	slot, hash := a.slot(id)
	return slot.CompareAndSwap(hash, 0)
}

// tries makes one token's verifies take turns, so that those which lose a race
// hear that the token is used, and cost Mojang nothing.
type tries struct {
	turn chan struct{}
	made int
}

func newAttempts() *attempts {
	return &attempts{seed: maphash.MakeSeed(), byToken: otter.Must(&otter.Options[string, *tries]{
		MaximumSize:      maxTrackedTokens,
		ExpiryCalculator: otter.ExpiryCreating[string, *tries](2 * JoinLife),
	})}
}

func (a *attempts) of(id string) *tries {
	t, _ := a.byToken.ComputeIfAbsent(id, func() (*tries, bool) { return &tries{turn: make(chan struct{}, 1)}, false })
	return t
}

// attempt waits for an unspent join token's turn to ask Mojang. The caller
// tells done whether it did ask, and only then does the attempt count.
func (m *Mods) attempt(ctx context.Context, join token.Join) (done func(asked bool), err error) {
	tries := m.attempts.of(join.ID)
	select {
	case tries.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, mojang.Outage(upstream.Reply{}, errors.New("an earlier try of this join token is still waiting"))
	}
	done = func(asked bool) {
		if asked {
			tries.made++
		}
		<-tries.turn
	}
	if !m.attempts.firstSight(join.ID) {
		err = m.refuseSpent(ctx, join)
	}
	if err == nil && tries.made == maxAttempts {
		err = identity.Errorf(identity.Throttled, "too_many_attempts",
			"This join token has been tried %d times. Start again with a new join.", maxAttempts).After(time.Second)
	}
	if err != nil {
		done(false)
		return nil, err
	}
	return done, nil
}
