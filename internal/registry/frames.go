package registry

import (
	"context"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

// The code is that of OpenID Connect Core §3.1.2.6, on which an app sends the whole page to the sign-in.
var errTooManyFrames error = identity.Errorf(identity.Invalid, "interaction_required",
	"You have signed in too often to do so inside a frame just now. Open the site in a tab of its own.")

// limitFrames keeps half of a player's unused codes, and half of the day's sessions, for
// sign-ins in a tab. Any page on a sibling host can repeat one in hidden frames.
func (g *Registry) limitFrames(ctx context.Context, tx *store.Tx, player identity.UUID) error {
	used, limit, err := session.BrowserQuota(ctx, tx, player, g.Now())
	if err != nil {
		return err
	}
	sessionsLeft := int(limit/2 - used)
	if sessionsLeft <= 0 {
		return errTooManyFrames
	}
	// Each unused code can still become a session.
	full, err := tx.HasUnusedCodes(ctx, player, g.Now(), min(sessionsLeft, MaxUnusedCodes/2))
	if err != nil {
		return err
	}
	if full {
		return errTooManyFrames
	}
	return nil
}
