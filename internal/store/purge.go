package store

import (
	"context"
	"time"
)

// Stale names rows that are deleted once a time of theirs has passed.
type Stale string

const batchSize = "500"

// Each is the statement that deletes one batch.
const (
	StaleSessions      Stale = `DELETE FROM sessions WHERE id IN (SELECT id FROM sessions` + expiredBatch
	StaleTickets       Stale = `DELETE FROM tickets WHERE id IN (SELECT id FROM tickets` + expiredBatch
	StaleCodes         Stale = `DELETE FROM oauth_codes WHERE id IN (SELECT id FROM oauth_codes` + expiredBatch
	StaleUnspentCodes  Stale = `DELETE FROM oauth_codes WHERE id IN (SELECT id FROM oauth_codes WHERE state <> 'spent' AND expires_at < $1 LIMIT ` + batchSize + `)`
	StaleRefreshTokens Stale = `DELETE FROM refresh_tokens WHERE id IN (SELECT id FROM refresh_tokens` + expiredBatch
	StaleAudit         Stale = `DELETE FROM audit WHERE id IN (SELECT id FROM audit WHERE created_at < $1 LIMIT ` + batchSize + `)`
	StaleNotices       Stale = `DELETE FROM logout_notices WHERE id IN (SELECT id FROM logout_notices WHERE created_at < $1 LIMIT ` + batchSize + `)`
	// These ids sort by age, which spares every login a write to an index.
	StaleJoins Stale = `DELETE FROM spent_joins WHERE id IN (SELECT id FROM spent_joins ORDER BY id LIMIT ` + batchSize + `) AND expires_at < $1`

	expiredBatch = ` WHERE expires_at < $1 ORDER BY expires_at LIMIT ` + batchSize + `)`
)

// Purge deletes a small batch of rows from before a time, and returns their number.
func (db *DB) Purge(ctx context.Context, rows Stale, before time.Time) (deleted int64, err error) {
	err = db.Write(ctx, func(ctx context.Context, tx *Tx) error {
		if err := tx.Lock(ctx, "purge"); err != nil {
			return err
		}
		deleted, err = tx.affect(ctx, string(rows), before)
		return err
	})
	return deleted, err
}
