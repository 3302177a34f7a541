package account

import (
	"cmp"
	"context"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

// AdminLinkPath takes the link's code in its query.
const AdminLinkPath = "/dash/admin-link"

// AdminLinkLife is how long a link lasts.
const AdminLinkLife = 15 * time.Minute

func adminLinkID(code string) string { return identity.Digest("admin link", code) }

func errUnknownLink() error {
	return identity.Errorf(identity.Invalid, "invalid_link", "This link has expired, or was used already. Run `irondoor admin link` for a new one.")
}

// NewAdminLink returns a link that makes one sign-in an admin's. Only the shell calls it.
func (a *Accounts) NewAdminLink(ctx context.Context, origin string) (string, error) {
	code := identity.NewSecret()
	return origin + AdminLinkPath + "?code=" + code, a.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return store.PutTicket(ctx, tx, adminLinkID(code), "", true, a.Now().Add(AdminLinkLife))
	})
}

// CheckAdminLink returns an error unless a link is still good. It spends nothing.
func (a *Accounts) CheckAdminLink(ctx context.Context, code string) error {
	if _, found, err := store.PeekTicket[bool](ctx, a.DB.Reader, adminLinkID(code), a.Now()); !found {
		return cmp.Or(err, errUnknownLink())
	}
	return nil
}

// UseAdminLink spends a link on the caller's session, for [session.LinkedAdminLife] at most.
func (a *Accounts) UseAdminLink(ctx context.Context, caller *session.Caller, code string) error {
	player := caller.Player.ID
	return a.DB.WritePlayer(ctx, player, store.Editing, func(ctx context.Context, tx *store.Tx) error {
		if _, taken, err := store.TakeTicket[bool](ctx, tx, adminLinkID(code), a.Now()); !taken {
			return cmp.Or(err, errUnknownLink())
		}
		if err := tx.MakeAdmin(ctx, player, caller.SessionID, a.Now()); err != nil {
			return err
		}
		return a.audit(ctx, tx, identity.Actor{ID: player}, identity.PlayerMadeAdmin, player, "for one session")
	})
}
