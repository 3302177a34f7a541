package oauth

import (
	"cmp"
	"context"
	"errors"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// reuseGrace lets a client's parallel requests, or its retry after a lost
// answer, share one successor rather than look like theft.
const reuseGrace = 10 * time.Second

var errReused = errors.New("the refresh token was used before")

func keepRefreshToken(ctx context.Context, tx *store.Tx, token string, s identity.Session) error {
	return tx.InsertRefreshToken(ctx, store.RefreshToken{
		ID: identity.Digest(token), SessionID: s.ID, Player: s.Player.ID, Salt: identity.NewSecret(), ExpiresAt: s.ExpiresAt,
	})
}

// Refresh is the refresh token grant (RFC 6749 §6), with rotation and reuse
// detection (RFC 9700 §4.14.2). The scope parameter may narrow the new access token.
func (p *Provider) Refresh(ctx context.Context, s identity.Service, token, scope string) (Tokens, error) {
	stored, found, err := p.DB.RefreshToken(ctx, s.ID, identity.Digest(token))
	if !found {
		return Tokens{}, cmp.Or(err, invalidGrant("The refresh token is unknown, or was issued to another client."))
	}
	// Making it takes both the old token, which the database lacks, and the salt, which the client lacks.
	successor := identity.Digest("successor", stored.Salt, token)
	scopes := identity.ParseScopes(scope)
	lease, err := p.Sessions.Refresh(ctx, stored.Player, stored.SessionID, AccessLife, func(ctx context.Context, tx *store.Tx, at identity.Session) error {
		if err := p.rotate(ctx, tx, stored.ID, successor, at); err != nil {
			return err
		}
		held := at.Scopes.Within(offered(s)) // less what the service has given up since
		if !held.Covers(scopes) {
			return Fault("invalid_scope", "A refresh cannot add scopes. This session has: %s.", held)
		}
		if len(scopes) == 0 {
			scopes = held
		}
		return stillAllowed(ctx, tx, s, at, scopes)
	})
	if errors.Is(err, errReused) {
		_, err = p.Sessions.End(ctx, stored.Player, stored.SessionID)
		err = cmp.Or(err, invalidGrant("The refresh token has been used already, so its session is ended."))
	}
	if err != nil {
		return Tokens{}, asInvalidGrant(err)
	}
	return p.tokens(s, lease, scopes, successor, "")
}

func (p *Provider) rotate(ctx context.Context, tx *store.Tx, id, successor string, at identity.Session) error {
	first, err := tx.UseRefreshToken(ctx, id, p.Now(), at.ExpiresAt)
	if err != nil {
		return err
	}
	if first {
		return keepRefreshToken(ctx, tx, successor, at)
	}
	used, _, err := tx.RefreshToken(ctx, at.ServiceID, id)
	if err == nil && p.Now().Sub(used.UsedAt) > reuseGrace {
		return errReused
	}
	return err
}
