package access

import (
	"flag"
	"fmt"
	"sync"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/store/storetest"
)

var givenSeed = flag.Uint64("seed", 0, "the only seed to run, in place of the usual ones")

func TestEveryWayInAgreesWithTheModel(t *testing.T) {
	t.Parallel()
	// The runs mostly wait, so they all go at once, however few cores t.Parallel would count.
	var runs sync.WaitGroup
	defer runs.Wait()
	for _, engine := range []struct {
		name     string
		open     func(testing.TB) string
		replicas int
		seeds    []uint64
	}{
		{"sqlite", storetest.SQLite, 1, []uint64{1, 2}},
		{"postgres", storetest.Postgres, 2, []uint64{3}},
	} {
		if *givenSeed != 0 {
			engine.seeds = []uint64{*givenSeed}
		}
		for _, seed := range engine.seeds {
			p := plan{seed: seed, replicas: engine.replicas, margin: ciMargin}
			p.command = commandFor(t.Name()+"/"+engine.name, seed)
			runs.Go(func() {
				t.Run(fmt.Sprint(engine.name, "-", seed), func(t *testing.T) {
					startRun(WorldOn(t, engine.open(t)), p).play(everydayActs)
				})
			})
		}
	}
}

func commandFor(test string, seed uint64) string {
	return fmt.Sprintf("scripts/with-postgres go test ./e2e/access -run %s -seed %d", test, seed)
}
