package faults

import (
	"maps"
	"slices"
	"testing"

	. "irondoor/e2e/rig"
)

func TestThreeReplicasStartAtOnceOnAnEmptyDatabase(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{
		"without a secret": nil,
		"with a secret":    {"--secret", "a secret that all three replicas were given"},
	} {
		t.Run(name, func(t *testing.T) {
			OnEachEngine(t, func(t *testing.T, w *World) {
				servers := w.LaunchThree(flags...)
				keys := slices.Collect(maps.Keys(servers[0].SigningKeys()))
				Equal(t, "the number of keys for access tokens", len(keys), 1)
				for i, s := range servers {
					Equal(t, "the published keys", string(s.Get(JWKSPath).Ok().Body), string(servers[0].Get(JWKSPath).Ok().Body))
					next, last := servers[(i+1)%3], servers[(i+2)%3]
					token := next.Redeem(s.Prove("Steve"))
					s.CheckToken(token).Ok()
					last.Logout(token).Is(204)
					s.AwaitRefusal(token)
				}
			})
		})
	}
}
