package store

import (
	"context"
	"slices"
	"testing"

	"irondoor/internal/store/storetest"
)

func TestRewrittenHistoryMakesEverythingStale(t *testing.T) {
	t.Parallel()
	for _, dsn := range []string{storetest.SQLite(t), storetest.Postgres(t)} {
		db := open(t, dsn)
		write := func(subject Subject, statements ...string) {
			t.Helper()
			if err := db.Write(t.Context(), func(ctx context.Context, tx *Tx) error {
				tx.change(subject)
				for _, statement := range statements {
					if err := tx.run(ctx, statement); err != nil {
						return err
					}
				}
				return nil
			}); err != nil {
				t.Fatal(err)
			}
		}
		write("lost")
		seen, err := db.LastChange(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		expect := func(want Subject) Position {
			t.Helper()
			got, last, err := db.ChangesSince(t.Context(), seen)
			if err != nil || !slices.Equal(got, []Subject{want}) {
				t.Errorf("the changes are %v, %v, want %v", got, err, want)
			}
			return last
		}
		write("takes its number", `DELETE FROM changes`, `UPDATE change_counter SET seq = seq - 1`)
		expect(Everything)
		write("goes past it")
		seen = expect(Everything)
		write("ordinary")
		expect("ordinary")
	}
}
