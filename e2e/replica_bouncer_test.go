//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"irondoor/internal/store/storetest"
)

func worldBehindBouncer(t *testing.T) *world {
	t.Helper()
	t.Parallel()
	return worldOn(t, storetest.Bouncer(t, storetest.Postgres(t)))
}

func signerOf(t *testing.T, token string) string {
	t.Helper()
	var header struct{ Kid string }
	check(t, json.Unmarshal(unbase64(t, strings.Split(token, ".")[0]), &header))
	return header.Kid
}

func TestEveryFlowBehindPgBouncer(t *testing.T) { spreadEveryFlow(t, worldBehindBouncer(t)) }

func TestChangesReachEveryReplicaBehindPgBouncer(t *testing.T) {
	w := worldBehindBouncer(t)
	servers := w.launchThree("--rate-limit", "0")
	a, b := servers[0], servers[1]
	accepted := func(token string) string {
		t.Helper()
		for _, s := range servers {
			s.checkToken(token).ok()
		}
		return token
	}
	ended := func(token string) {
		t.Helper()
		for _, s := range servers {
			s.awaitRefusal(token)
		}
	}
	kept, leaving, banned := accepted(a.login("Steve")), accepted(a.login("Steve")), accepted(b.login("Alex"))

	// The crowd makes the replicas' transactions take turns on the pool.
	c := &crowd{w: w}
	stop := c.press(a.client, b.client, servers[2].client)
	c.awaitProgress()
	w.run("player", "ban", w.uuid("Alex"))
	ended(banned)
	stop()
	b.logout(leaving).is(204)
	ended(leaving)
	equal(t, "the number of failed requests", c.refusals.Load()+c.silences.Load(), 0)
	c.audit(a.client)

	old := signerOf(t, kept)
	w.run("keys", "rotate", "--after", "1s")
	for _, s := range servers {
		eventually(t, "the new key is published", func() bool { return len(s.signingKeys()) == 2 })
	}
	var fresh string
	eventually(t, "the new key signs", func() bool {
		// A new player each time, since Mojang limits one's joins.
		fresh = accepted(b.redeem(a.prove(fmt.Sprint("Kai", c.players.Add(1)))))
		return signerOf(t, fresh) != old
	})
	accepted(kept)

	w.run("keys", "revoke", "--", old)
	ended(kept)
	accepted(fresh)
	for _, s := range servers {
		equal(t, "the number of published keys", len(s.signingKeys()), 1)
		s.get("/readyz").ok()
	}
}
