package mod

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"

	. "irondoor/e2e/rig"
)

// verifyAtOnce spreads the proofs over the servers. Mojang answers none until
// two are waiting for it, so the writes that follow do overlap.
func verifyAtOnce(w *World, proofs []Proof, servers ...*Replica) []Reply {
	w.T.Helper()
	gate := w.HoldUpstream()
	replies := make([]Reply, len(proofs))
	var wg sync.WaitGroup
	for i, p := range proofs {
		wg.Go(func() { replies[i] = servers[i%len(servers)].Verify(p) })
	}
	gate.Await(w.T, 2)
	gate.Open()
	wg.Wait()
	return replies
}

// onlyWinner returns the token of the one reply that succeeded.
func onlyWinner(t *testing.T, replies []Reply) string {
	t.Helper()
	var tokens []string
	for _, r := range replies {
		if r.Status == http.StatusOK {
			tokens = append(tokens, Decode[Grant](r).AccessToken)
		} else {
			r.Refused(401, "join_used")
		}
	}
	if len(tokens) != 1 {
		t.Fatalf("%d of %d verifies won, want 1", len(tokens), len(replies))
	}
	return tokens[0]
}

func TestFiftyVerifiesRaceThroughTwoServers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		a, b := w.Start(), w.Start()
		// The first round also races to create the player.
		for round := 1; round <= 3; round++ {
			token := onlyWinner(t, verifyAtOnce(w, slices.Repeat([]Proof{a.Prove("Steve")}, 50), a, b))
			a.CheckToken(token).Ok()
			Equal(t, "the number of logins", len(b.History(token, "")), round)
		}
	})
}

func TestHundredVerifiesAtOnce(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start()
		proofs := slices.Repeat([]Proof{s.Prove("Alex")}, 20)
		for i := range 80 {
			proofs = append(proofs, s.Prove(fmt.Sprint("Steve", i)))
		}
		replies := verifyAtOnce(w, proofs, s)
		onlyWinner(t, replies[:20])
		for i, r := range replies[20:] {
			Equal(t, "the token's owner", s.Self(Decode[Grant](r.Ok()).AccessToken).Name, fmt.Sprint("Steve", i))
		}
	})
}
