// Package account holds what can be done to a player as a whole. Fill in
// [Accounts] and call its methods.
package account

import (
	"context"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

const maxReasonLength = 200

// Accounts is safe for concurrent use.
type Accounts struct {
	DB  *store.DB
	Now func() time.Time
}

// Ban keeps a player out and ends their sessions, which an unban does not bring
// back. The player need not have signed in yet.
func (a *Accounts) Ban(ctx context.Context, by identity.Actor, player identity.UUID, reason string) error {
	if by.ID == player {
		return identity.BadRequest("You cannot ban yourself, since you could not undo it here.")
	}
	if !identity.PlainText(reason, maxReasonLength) {
		return identity.BadRequest("The reason must be one line of at most %d characters.", maxReasonLength)
	}
	if err := by.RequireAdmin(); err != nil {
		return err
	}
	return a.DB.EndingPlayer(ctx, player, "", a.Now, func(ctx context.Context, tx *store.Tx, _ int64) error {
		if err := tx.PutBan(ctx, identity.Ban{PlayerID: player, Reason: reason, CreatedAt: a.Now()}); err != nil {
			return err
		}
		if _, err := tx.EndPlayerSessions(ctx, player, a.Now()); err != nil {
			return err
		}
		return a.audit(ctx, tx, by, identity.PlayerBanned, player, reason)
	})
}

// Unban lifts a ban, and reports whether there was one.
func (a *Accounts) Unban(ctx context.Context, by identity.Actor, player identity.UUID) (lifted bool, err error) {
	if err := by.RequireAdmin(); err != nil {
		return false, err
	}
	err = a.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if lifted, err = tx.DeleteBan(ctx, player); err != nil || !lifted {
			return err
		}
		return a.audit(ctx, tx, by, identity.PlayerUnbanned, player, "")
	})
	return lifted, err
}

// SignOut ends all of a player's sessions, and reports whether there were any.
func (a *Accounts) SignOut(ctx context.Context, by identity.Actor, player identity.UUID) (hadAny bool, err error) {
	if err := by.RequireAdmin(); err != nil {
		return false, err
	}
	err = a.DB.EndingPlayer(ctx, player, "", a.Now, func(ctx context.Context, tx *store.Tx, ended int64) error {
		rest, err := tx.EndPlayerSessions(ctx, player, a.Now())
		if hadAny = ended+rest > 0; err != nil || !hadAny {
			return err
		}
		return a.audit(ctx, tx, by, identity.PlayerSignedOut, player, "")
	})
	return hadAny, err
}

func (a *Accounts) audit(ctx context.Context, tx *store.Tx, by identity.Actor, action identity.Action, player identity.UUID, detail string) error {
	return tx.Audit(ctx, identity.AuditEntry{At: a.Now(), ActorID: by.ID, Action: action, Subject: string(player), Detail: detail})
}

// Find returns a page of the players that a UUID or the start of a name matches.
func (a *Accounts) Find(ctx context.Context, query string, page store.Page) ([]identity.Player, string, error) {
	query = strings.TrimSpace(query)
	id, isUUID := identity.ParseUUID(query)
	if !isUUID {
		return a.DB.FindPlayers(ctx, query, page)
	}
	player, known, err := a.DB.Player(ctx, id)
	if !known {
		return nil, "", err
	}
	return []identity.Player{player}, "", nil
}

// Erase deletes all that is stored of a player. A ban outlives it.
func (a *Accounts) Erase(ctx context.Context, player identity.UUID) error {
	return a.DB.InTurn(ctx, player, store.Ending, func() error {
		return a.DB.ErasePlayer(ctx, player, a.Now, func(ctx context.Context, r store.Reader) error {
			return refuseOwner(ctx, r, player)
		})
	})
}

// refuseOwner returns an error while a player owns a service.
func refuseOwner(ctx context.Context, r store.Reader, player identity.UUID) error {
	owned, _, err := r.ManagedServices(ctx, identity.Actor{ID: player}, store.Page{Limit: 1})
	if err != nil {
		return err
	}
	if len(owned) == 0 {
		return nil
	}
	return identity.Errorf(identity.Conflict, "owns_services",
		"You still own a service, which other players may depend on. Delete your services first. "+
			"If only an admin can delete one, ask the people who run this server.")
}
