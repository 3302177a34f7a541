package access

import (
	"cmp"
	"flag"
	"fmt"
	"sync"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/store/storetest"
)

var givenSeed = flag.Uint64("seed", 0, "the seed to run, in place of the usual ones")

func TestEveryWayInAgreesWithTheModel(t *testing.T) {
	t.Parallel()
	// The runs mostly wait, so they go at once, however few cores t.Parallel would count.
	var runs sync.WaitGroup
	defer runs.Wait()
	for _, engine := range []struct {
		name     string
		open     func(testing.TB) string
		replicas int
		seed     uint64
	}{
		{"sqlite", storetest.SQLite, 1, 1},
		{"postgres", storetest.Postgres, 2, 3},
	} {
		runs.Go(func() {
			t.Run(engine.name, func(t *testing.T) {
				seed := cmp.Or(*givenSeed, engine.seed)
				p := plan{seed: seed, replicas: engine.replicas, margin: ciMargin, command: commandFor(t.Name(), seed)}
				startRun(WorldOn(t, engine.open(t)), p).play(everydayActs)
			})
		})
	}
}

func commandFor(test string, seed uint64) string {
	return fmt.Sprintf("scripts/with-postgres go test ./e2e/access -run %s -seed %d", test, seed)
}
