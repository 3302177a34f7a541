package operations

import (
	"context"
	"maps"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/store"
)

func spendJoins(w *World, n int) {
	db := OpenStore(w.T, w.DSN)
	for ; n > 0; n -= 60 {
		Check(w.T, db.Write(w.T.Context(), func(ctx context.Context, tx *store.Tx) (err error) {
			for i := 0; i < min(n, 60) && err == nil; i++ {
				_, err = tx.SpendJoin(ctx, identity.NewID(), w.Clock.Now())
			}
			return err
		}))
	}
}

func TestJanitorRemovesEachKindOfRowInItsTime(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		w.StockUp("")
		want := RowsByTable(t, w.DSN)
		for _, step := range []struct {
			at   time.Duration
			left map[string]int
		}{
			{4 * time.Minute, nil},
			{23 * time.Hour, map[string]int{"tickets": 0, "oauth_codes": 2}}, // those that were spent
			{25 * time.Hour, map[string]int{"spent_joins": 0, "oauth_codes": 0, "logout_notices": 0}},
			{29 * Day, nil},
			{89 * Day, map[string]int{"refresh_tokens": 0}},
			{90*Day + time.Minute, map[string]int{"sessions": want["sessions"] - 4}}, // those that the stock has ended
			{121 * Day, map[string]int{"sessions": 0}},
			{729 * Day, nil},
			{731 * Day, map[string]int{"audit": 0}},
		} {
			w.Clock.Elapsed.Store(int64(step.at))
			w.Sweep()
			maps.Copy(want, step.left)
			if got := RowsByTable(t, w.DSN); !maps.Equal(got, want) {
				t.Fatalf("after %v the rows are %v, want %v", step.at, got, want)
			}
		}
	})
}

func TestJanitorWorksInBatches(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		spendJoins(w, 1100)
		w.Clock.Advance(2 * Day)
		spendJoins(w, 3)
		deleted, err := OpenStore(t, w.DSN).Purge(t.Context(), store.StaleJoins, w.Clock.Now())
		Check(t, err)
		Equal(t, "one batch", deleted, 500)
		w.Sweep()
		Equal(t, "the number of joins left", RowsByTable(t, w.DSN)["spent_joins"], 3)
	})
}
