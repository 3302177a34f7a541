// Package account holds what can be done to a player as a whole. Fill in a
// [Desk] and call its methods.
package account

import (
	"context"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

const maxReasonLength = 200

// Desk is safe for concurrent use.
type Desk struct {
	DB  *store.DB
	Now func() time.Time
}

// Ban keeps a player out and ends their sessions, which an unban does not bring
// back. The player need not have signed in yet.
func (d *Desk) Ban(ctx context.Context, player identity.UUID, reason string) error {
	if !identity.PlainText(reason, maxReasonLength) {
		return identity.BadRequest("The reason must be one line of at most %d characters.", maxReasonLength)
	}
	return d.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.LockPlayer(ctx, player); err != nil {
			return err
		}
		if err := tx.PutBan(ctx, identity.Ban{PlayerID: player, Reason: reason, CreatedAt: d.Now()}); err != nil {
			return err
		}
		_, err := tx.EndPlayerSessions(ctx, player, d.Now())
		return err
	})
}

// Unban lifts a ban, and reports whether there was one.
func (d *Desk) Unban(ctx context.Context, player identity.UUID) (lifted bool, err error) {
	err = d.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		lifted, err = tx.DeleteBan(ctx, player)
		return err
	})
	return lifted, err
}

// Erase deletes all that is stored of a player. A ban outlives it.
func (d *Desk) Erase(ctx context.Context, player identity.UUID) error {
	return d.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.LockPlayer(ctx, player); err != nil {
			return err
		}
		return tx.ErasePlayer(ctx, player)
	})
}
