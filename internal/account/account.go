// Package account holds what can be done to a player as a whole. Fill in a
// [Desk] and call its methods.
package account

import (
	"context"
	"strings"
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
func (d *Desk) Ban(ctx context.Context, by identity.Actor, player identity.UUID, reason string) error {
	if by.ID == player {
		return identity.BadRequest("You cannot ban yourself, since you could not undo it here.")
	}
	if !identity.PlainText(reason, maxReasonLength) {
		return identity.BadRequest("The reason must be one line of at most %d characters.", maxReasonLength)
	}
	_, err := d.administer(ctx, by, identity.PlayerBanned, player, reason, func(ctx context.Context, tx *store.Tx) (bool, error) {
		if err := tx.PutBan(ctx, identity.Ban{PlayerID: player, Reason: reason, CreatedAt: d.Now()}); err != nil {
			return false, err
		}
		_, err := tx.EndPlayerSessions(ctx, player, d.Now())
		return true, err
	})
	return err
}

// Unban lifts a ban, and reports whether there was one.
func (d *Desk) Unban(ctx context.Context, by identity.Actor, player identity.UUID) (bool, error) {
	return d.administer(ctx, by, identity.PlayerUnbanned, player, "", func(ctx context.Context, tx *store.Tx) (bool, error) {
		return tx.DeleteBan(ctx, player)
	})
}

// SignOut ends all of a player's sessions, and reports whether there were any.
func (d *Desk) SignOut(ctx context.Context, by identity.Actor, player identity.UUID) (bool, error) {
	return d.administer(ctx, by, identity.PlayerSignedOut, player, "", func(ctx context.Context, tx *store.Tx) (bool, error) {
		n, err := tx.EndPlayerSessions(ctx, player, d.Now())
		return n > 0, err
	})
}

// administer does an admin's act, and logs it if it changed anything.
func (d *Desk) administer(ctx context.Context, by identity.Actor, action identity.Action, player identity.UUID, detail string,
	act func(context.Context, *store.Tx) (bool, error),
) (changed bool, err error) {
	if err := by.RequireAdmin(); err != nil {
		return false, err
	}
	err = d.DB.WritePlayer(ctx, player, func(ctx context.Context, tx *store.Tx) error {
		if changed, err = act(ctx, tx); err != nil || !changed {
			return err
		}
		return tx.Audit(ctx, identity.AuditEntry{At: d.Now(), ActorID: by.ID, Action: action, Subject: string(player), Detail: detail})
	})
	return changed, err
}

// Find returns a page of the players that a UUID or the start of a name matches.
func (d *Desk) Find(ctx context.Context, query string, page store.Page) ([]identity.Player, string, error) {
	query = strings.TrimSpace(query)
	id, isUUID := identity.ParseUUID(query)
	if !isUUID {
		return d.DB.FindPlayers(ctx, query, page)
	}
	player, known, err := d.DB.Player(ctx, id)
	if !known {
		return nil, "", err
	}
	return []identity.Player{player}, "", nil
}

// Erase deletes all that is stored of a player. A ban outlives it.
func (d *Desk) Erase(ctx context.Context, player identity.UUID) error {
	return d.DB.WritePlayer(ctx, player, func(ctx context.Context, tx *store.Tx) error {
		owned, err := tx.CountServices(ctx, player)
		if err != nil {
			return err
		}
		if owned > 0 {
			return identity.Errorf(identity.Conflict, "owns_services", "You still own a service, which other players may depend on. Delete your services first.")
		}
		return tx.ErasePlayer(ctx, player)
	})
}
