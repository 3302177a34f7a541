package e2e

import (
	"maps"
	"slices"
	"testing"
)

// launchThree starts three processes at once.
func (w *world) launchThree(flags ...string) []*process {
	w.t.Helper()
	servers := []*process{w.launch(flags...), w.launch(flags...), w.launch(flags...)}
	for _, s := range servers {
		s.awaitListening()
	}
	return servers
}

func TestThreeReplicasStartAtOnceOnAnEmptyDatabase(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{
		"without a secret": nil,
		"with a secret":    {"--secret", "a secret that all three replicas were given"},
	} {
		t.Run(name, func(t *testing.T) {
			onEachEngine(t, func(t *testing.T, w *world) {
				servers := w.launchThree(flags...)
				keys := slices.Collect(maps.Keys(servers[0].signingKeys()))
				equal(t, "the number of keys for access tokens", len(keys), 1)
				for i, s := range servers {
					equal(t, "the published keys", string(s.get(jwksPath).ok().body), string(servers[0].get(jwksPath).ok().body))
					next, last := servers[(i+1)%3], servers[(i+2)%3]
					token := next.redeem(s.prove("Steve"))
					s.checkToken(token).ok()
					last.logout(token).is(204)
					s.awaitRefusal(token)
				}
			})
		})
	}
}
