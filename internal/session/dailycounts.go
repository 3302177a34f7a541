package session

import (
	"context"
	"sync"
	"time"

	"irondoor/internal/store"
)

const (
	day           = 24 * time.Hour
	tallyInterval = time.Second
)

// tally counts sign-ins for the charts. Counting in each sign-in's transaction
// would queue them all on one row, so a crash may lose a second's counts instead.
type tally struct {
	mu      sync.Mutex
	unsaved map[store.Tally]int64 // the keys have no Total
}

func (t *tally) add(series string, at time.Time) {
	t.merge(store.Tally{Series: series, Day: at.UTC().Truncate(day), Total: 1})
}

func (t *tally) merge(tallies ...store.Tally) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.unsaved == nil {
		t.unsaved = map[store.Tally]int64{}
	}
	for _, more := range tallies {
		t.unsaved[store.Tally{Series: more.Series, Day: more.Day}] += more.Total
	}
}

func (t *tally) take() (tallies []store.Tally) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, total := range t.unsaved {
		key.Total = total
		tallies = append(tallies, key)
	}
	clear(t.unsaved)
	return tallies
}

// saveTally keeps what it cannot write for the next time.
func (m *Manager) saveTally(ctx context.Context) {
	m.saving.Lock()
	defer m.saving.Unlock()
	tallies := m.tally.take()
	if len(tallies) > 0 && m.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.AddTallies(ctx, tallies) }) != nil {
		m.tally.merge(tallies...)
	}
}

// KeepTally stores the counts of sign-ins until ctx ends, and once more then.
func (m *Manager) KeepTally(ctx context.Context) {
	ticker := time.NewTicker(tallyInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
		m.saveTally(context.WithoutCancel(ctx))
	}
}

// SignInsPerDay returns the first of the last days up to today, and each day's
// count for each series: a method, or a service's id.
func (m *Manager) SignInsPerDay(ctx context.Context, days int, series ...string) (time.Time, [][]int64, error) {
	m.saveTally(ctx)
	first := m.now().UTC().Truncate(day).AddDate(0, 0, 1-days)
	counts := make([][]int64, len(series))
	for i, name := range series {
		tallies, err := m.db.Tallies(ctx, name, first)
		if err != nil {
			return first, nil, err
		}
		counts[i] = make([]int64, days)
		for _, t := range tallies {
			if n := int(t.Day.Sub(first) / day); n < days {
				counts[i][n] = t.Total
			}
		}
	}
	return first, counts, nil
}
