//go:build unix

package faults

import (
	"fmt"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/store/storetest"
)

func worldBehindBouncer(t *testing.T) *World {
	t.Helper()
	t.Parallel()
	return WorldOn(t, storetest.Bouncer(t, storetest.Postgres(t)))
}

func TestEveryFlowBehindPgBouncer(t *testing.T) { spreadEveryFlow(t, worldBehindBouncer(t)) }

func TestChangesReachEveryReplicaBehindPgBouncer(t *testing.T) {
	w := worldBehindBouncer(t)
	servers := w.LaunchThree("--rate-limit", "0")
	a, b := servers[0], servers[1]
	accepted := func(token string) string {
		t.Helper()
		for _, s := range servers {
			s.CheckToken(token).Ok()
		}
		return token
	}
	ended := func(token string) {
		t.Helper()
		for _, s := range servers {
			s.AwaitRefusal(token)
		}
	}
	kept, leaving, banned := accepted(a.Login("Steve")), accepted(a.Login("Steve")), accepted(b.Login("Alex"))

	// The crowd makes the replicas' transactions take turns on the pool.
	c := &Crowd{W: w}
	stop := c.Press(a.Client, b.Client, servers[2].Client)
	c.AwaitProgress()
	w.Run("player", "ban", w.UUID("Alex"))
	ended(banned)
	stop()
	b.Logout(leaving).Is(204)
	ended(leaving)
	Equal(t, "the number of failed requests", c.Refusals.Load()+c.Silences.Load(), 0)
	c.Audit(a.Client)

	old := SignerOf(t, kept)
	w.Run("keys", "rotate", "--after", "1s")
	for _, s := range servers {
		Eventually(t, "the new key is published", func() bool { return len(s.SigningKeys()) == 2 })
	}
	var fresh string
	Eventually(t, "the new key signs", func() bool {
		// A new player each time, since Mojang limits one's joins.
		fresh = accepted(b.Redeem(a.Prove(fmt.Sprint("Kai", c.Players.Add(1)))))
		return SignerOf(t, fresh) != old
	})
	accepted(kept)

	w.Run("keys", "revoke", "--", old)
	ended(kept)
	accepted(fresh)
	for _, s := range servers {
		Equal(t, "the number of published keys", len(s.SigningKeys()), 1)
		s.Get("/readyz").Ok()
	}
}
