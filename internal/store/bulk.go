package store

import (
	"context"
	"time"

	"irondoor/internal/identity"
)

// This file ends very many sessions without holding up other writes. Most of
// them are ended ahead, a range at a time. The transaction that takes the
// decision then ends whatever is left, so it alone makes the decision count.

const rangeSize = 1000

// position is a session's place in the indexes by player and by service.
type position struct {
	createdAt int64
	id        string
}

// EndingPlayer runs decide under the player's lock, after ending most of their
// sessions at a service, or everywhere if serviceID is empty. It is told how many
// that were, and must end the rest. The work goes on if the caller stops waiting.
func (db *DB) EndingPlayer(ctx context.Context, player identity.UUID, serviceID string, now func() time.Time,
	decide func(ctx context.Context, tx *Tx, ended int64) error,
) error {
	passed, ended, err := db.endAhead(ctx, `player_id = $2`, Subject(player), serviceID, now)
	if err != nil {
		return err
	}
	return db.WriteMany(ctx, passed, underLock(player, func(ctx context.Context, tx *Tx) error { return decide(ctx, tx, ended) }))
}

// EndServiceAhead ends most sessions of a service that is about to be deleted or disabled.
func (db *DB) EndServiceAhead(ctx context.Context, serviceID string, now func() time.Time) error {
	_, _, err := db.endAhead(ctx, `service_id = $2 AND service_id <> ''`, Subject(serviceID), "", now)
	return err
}

// endAhead ends the sessions in each full range, and returns how many it passed and ended.
func (db *DB) endAhead(ctx context.Context, whose string, subject Subject, serviceID string, now func() time.Time) (passed, ended int64, err error) {
	ctx = context.WithoutCancel(ctx)
	for from := (position{}); ; passed += rangeSize {
		to, full, err := one(ctx, db.Reader, func(p *position) []any { return []any{&p.createdAt, &p.id} },
			`SELECT created_at, id FROM sessions WHERE `+whose+` AND (created_at, id) > ($3, $4) ORDER BY created_at, id LIMIT 1 OFFSET $1`,
			rangeSize-1, subject, from.createdAt, from.id)
		if !full {
			return passed, ended, err
		}
		n, err := db.writeBatch(ctx, func(ctx context.Context, tx *Tx) (int64, error) {
			return tx.end(ctx, subject, endSessions+`AND `+whose+` AND (created_at, id) > ($3, $4) AND (created_at, id) <= ($5, $6)
				AND ($7 = '' OR service_id = $7)`, now(), subject, from.createdAt, from.id, to.createdAt, to.id, serviceID)
		})
		if err != nil {
			return passed, ended, err
		}
		from, ended = to, ended+n
	}
}

// writeBatch writes one batch of many. On SQLite it then rests for as long, or
// another process that waits for the file would never find it free.
func (db *DB) writeBatch(ctx context.Context, work func(context.Context, *Tx) (int64, error)) (rows int64, err error) {
	start := time.Now()
	err = db.Write(ctx, func(ctx context.Context, tx *Tx) (err error) {
		rows, err = work(ctx, tx)
		return err
	})
	if !db.postgres && rows > 0 {
		time.Sleep(min(time.Since(start), 100*time.Millisecond))
	}
	return rows, err
}
