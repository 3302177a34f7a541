package limit

import (
	"context"
	"testing"

	"irondoor/internal/identity"
)

func TestTurnsHoldBackOnlyTheBusyKey(t *testing.T) {
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	for waiting, want := range []identity.Kind{identity.Throttled, identity.Unavailable} {
		turns := NewTurns[string](1, waiting)
		done, err := turns.Take(t.Context(), "busy")
		if err != nil {
			t.Fatal(err)
		}
		if _, err := turns.Take(gone, "busy"); !identity.Is(err, want) {
			t.Errorf("with room for %d to wait, a second turn gave %v", waiting, err)
		}
		otherDone, err := turns.Take(t.Context(), "other")
		if err != nil {
			t.Fatal(err)
		}
		done()
		otherDone()
		if len(turns.lines) != 0 {
			t.Errorf("%d idle keys are still held", len(turns.lines))
		}
	}
}

func TestGaugeForgetsIdleKeys(t *testing.T) {
	var g Gauge[string]
	if got := [...]int{g.Add("a", 1), g.Add("a", 1), g.Add("b", 1), g.Add("a", -2), len(g.counts)}; got != [...]int{1, 2, 1, 0, 1} {
		t.Errorf("the counts are %v", got)
	}
}
