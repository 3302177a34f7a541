// Package janitor removes what has expired. Fill in a [Janitor] and keep
// [Janitor.Run] going.
package janitor

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"irondoor/internal/store"
	"irondoor/internal/token/keys"
)

const (
	interval = time.Minute
	// Between batches, so that logins get their turn to write.
	pause = 50 * time.Millisecond

	// Spent things outlive their use, so that a replay is recognised, and a
	// clock that is set back revives nothing.
	keepSpent = 24 * time.Hour
	// Long enough for a device to hear that its code has expired.
	keepUnspent = 10 * time.Minute
	keepNotices = 24 * time.Hour // for which an app that is down is tried again
	keepAudit   = 2 * 365 * 24 * time.Hour
)

// Janitor may run on every replica at once.
type Janitor struct {
	DB      *store.DB
	Keys    *keys.Store
	History time.Duration // how long ended sessions are kept
	Now     func() time.Time
	Log     *slog.Logger
}

// Run sweeps now and then, until ctx ends.
func (j *Janitor) Run(ctx context.Context) {
	for ok := true; ok; ok = sleep(ctx, interval) {
		if err := j.Sweep(ctx); err != nil && ctx.Err() == nil {
			j.Log.Warn("cannot remove expired rows", "error", err)
		}
	}
}

// Sweep removes all that has expired, in small batches.
func (j *Janitor) Sweep(ctx context.Context) error {
	for rows, keep := range map[store.Stale]time.Duration{
		store.StaleSessions: j.History, store.StaleTickets: 0, store.StaleRefreshTokens: 0,
		store.StaleJoins: keepSpent, store.StaleCodes: keepSpent, store.StaleUnspentCodes: keepUnspent, store.StaleAudit: keepAudit,
		store.StaleNotices: keepNotices,
	} {
		// A fixed time, or rows that keep expiring would hold the sweep at this table.
		for before := j.Now().Add(-keep); ; {
			deleted, err := j.DB.Purge(ctx, rows, before)
			if err != nil {
				return err
			}
			if deleted == 0 || !sleep(ctx, pause) {
				break
			}
		}
	}
	return errors.Join(j.Keys.Prune(ctx), j.DB.Scrub(ctx))
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
