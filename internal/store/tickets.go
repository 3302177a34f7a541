package store

import (
	"context"
	"encoding/json"
	"time"

	"irondoor/internal/identity"
)

// PutTicket stores a value that can be taken once, in place of any with that id.
// The player may be empty.
func PutTicket[T any](ctx context.Context, tx *Tx, id string, player identity.UUID, value T, expiresAt time.Time) error {
	payload, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return tx.run(ctx, `INSERT INTO tickets (id, player_id, payload, expires_at) VALUES ($1, $2, $3, $4)
		ON CONFLICT (id) DO UPDATE SET player_id = $2, payload = $3, expires_at = $4`,
		id, player, string(payload), expiresAt)
}

// KeepLiveTickets deletes a player's tickets that have expired, and counts the others.
func (tx *Tx) KeepLiveTickets(ctx context.Context, player identity.UUID, now time.Time) (int64, error) {
	if err := tx.run(ctx, `DELETE FROM tickets WHERE player_id = $1 AND expires_at <= $2`, player, now); err != nil {
		return 0, err
	}
	return tx.count(ctx, `SELECT COUNT(*) FROM tickets WHERE player_id = $1`, player)
}

// PeekTicket returns a ticket's value, and whether it is there to be taken.
func PeekTicket[T any](ctx context.Context, r Reader, id string, now time.Time) (T, bool, error) {
	return ticket[T](ctx, r, `SELECT payload FROM tickets WHERE id = $1 AND expires_at > $2`, id, now)
}

// TakeTicket spends a ticket, and reports whether this call did so.
func TakeTicket[T any](ctx context.Context, tx *Tx, id string, now time.Time) (T, bool, error) {
	return ticket[T](ctx, tx.Reader, `DELETE FROM tickets WHERE id = $1 AND expires_at > $2 RETURNING payload`, id, now)
}

func ticket[T any](ctx context.Context, r Reader, query, id string, now time.Time) (value T, found bool, err error) {
	payload, found, err := one(ctx, r, single[string], query, id, now)
	if found {
		err = json.Unmarshal([]byte(payload), &value)
	}
	return value, found, err
}
