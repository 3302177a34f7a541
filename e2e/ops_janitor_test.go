package e2e

import (
	"context"
	"maps"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/server/janitor"
	"irondoor/internal/store"
)

func spendJoins(w *world, n int) {
	db := openStore(w.t, w.dsn)
	for ; n > 0; n -= 60 {
		check(w.t, db.Write(w.t.Context(), func(ctx context.Context, tx *store.Tx) (err error) {
			for i := 0; i < min(n, 60) && err == nil; i++ {
				_, err = tx.SpendJoin(ctx, identity.NewID(), w.clock.now())
			}
			return err
		}))
	}
}

func (w *world) sweep() {
	keeper := w.keeper("")
	check(w.t, (&janitor.Janitor{DB: keeper.DB, Keys: keeper, History: 90 * day, Now: w.clock.now}).Sweep(w.t.Context()))
}

func TestJanitorRemovesEachKindOfRowInItsTime(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		w.stockUp("")
		want := rowsByTable(t, w.dsn)
		for _, step := range []struct {
			at   time.Duration
			left map[string]int
		}{
			{4 * time.Minute, nil},
			{23 * time.Hour, map[string]int{"tickets": 0, "oauth_codes": 1}}, // the one that was spent
			{25 * time.Hour, map[string]int{"spent_joins": 0, "oauth_codes": 0}},
			{29 * day, nil},
			{89 * day, map[string]int{"refresh_tokens": 0}},
			{90*day + time.Minute, map[string]int{"sessions": want["sessions"] - 2}}, // the logout's and the ban's
			{121 * day, map[string]int{"sessions": 0}},
			{729 * day, nil},
			{731 * day, map[string]int{"audit": 0}},
		} {
			w.clock.elapsed.Store(int64(step.at))
			w.sweep()
			maps.Copy(want, step.left)
			if got := rowsByTable(t, w.dsn); !maps.Equal(got, want) {
				t.Fatalf("after %v the rows are %v, want %v", step.at, got, want)
			}
		}
	})
}

func TestJanitorWorksInBatches(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		spendJoins(w, 1100)
		w.clock.advance(2 * day)
		spendJoins(w, 3)
		deleted, err := openStore(t, w.dsn).Purge(t.Context(), store.StaleJoins, w.clock.now())
		check(t, err)
		equal(t, "one batch", deleted, 500)
		w.sweep()
		equal(t, "the number of joins left", rowsByTable(t, w.dsn)["spent_joins"], 3)
	})
}
