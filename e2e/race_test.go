package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
)

// verifyAtOnce spreads the proofs over the servers. Mojang answers none until
// two are waiting for it, so the writes that follow do overlap.
func verifyAtOnce(w *world, proofs []proof, servers ...*replica) []reply {
	w.t.Helper()
	gate := w.holdUpstream()
	replies := make([]reply, len(proofs))
	var wg sync.WaitGroup
	for i, p := range proofs {
		wg.Go(func() { replies[i] = servers[i%len(servers)].verify(p) })
	}
	gate.await(w.t, 2)
	gate.open()
	wg.Wait()
	return replies
}

// onlyWinner returns the token of the one reply that succeeded.
func onlyWinner(t *testing.T, replies []reply) string {
	t.Helper()
	var tokens []string
	for _, r := range replies {
		if r.status == http.StatusOK {
			tokens = append(tokens, decode[grant](r).AccessToken)
		} else {
			r.refused(401, "join_used")
		}
	}
	if len(tokens) != 1 {
		t.Fatalf("%d of %d verifies won, want 1", len(tokens), len(replies))
	}
	return tokens[0]
}

func TestFiftyVerifiesRaceThroughTwoServers(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		a, b := w.start(), w.start()
		// The first round also races to create the player.
		for round := 1; round <= 3; round++ {
			token := onlyWinner(t, verifyAtOnce(w, slices.Repeat([]proof{a.prove("Steve")}, 50), a, b))
			a.checkToken(token).ok()
			equal(t, "the number of logins", len(b.history(token, "")), round)
		}
	})
}

func TestHundredVerifiesAtOnce(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start()
		proofs := slices.Repeat([]proof{s.prove("Alex")}, 20)
		for i := range 80 {
			proofs = append(proofs, s.prove(fmt.Sprint("Steve", i)))
		}
		replies := verifyAtOnce(w, proofs, s)
		onlyWinner(t, replies[:20])
		for i, r := range replies[20:] {
			equal(t, "the token's owner", s.self(decode[grant](r.ok()).AccessToken).Name, fmt.Sprint("Steve", i))
		}
	})
}
