package store

import (
	"context"
	"time"
)

// Tally is the sign-ins of one day, by one method or at one service.
type Tally struct {
	Series string
	Day    time.Time
	Total  int64
}

// AddTallies adds to what is stored.
func (tx *Tx) AddTallies(ctx context.Context, tallies []Tally) error {
	if err := tx.Lock(ctx, "tallies"); err != nil { // replicas would lock the rows in different orders
		return err
	}
	for _, t := range tallies {
		err := tx.run(ctx, `INSERT INTO tallies (series, day, total) VALUES ($1, $2, $3)
			ON CONFLICT (series, day) DO UPDATE SET total = tallies.total + excluded.total`, t.Series, t.Day, t.Total)
		if err != nil {
			return err
		}
	}
	return nil
}

// Tallies returns a series from a day on. Days without sign-ins are missing.
func (r Reader) Tallies(ctx context.Context, series string, from time.Time) ([]Tally, error) {
	return all(ctx, r, func(t *Tally) []any { return []any{&t.Series, millis{&t.Day}, &t.Total} },
		`SELECT series, day, total FROM tallies WHERE series = $1 AND day >= $2`, series, from)
}
