package oauth

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

const (
	// reuseGrace lets a client's parallel requests, or its retry after a lost
	// answer, share one successor rather than look like theft.
	reuseGrace = 10 * time.Second

	// A session may be refreshed maxRefreshes times in refreshPeriod. A used
	// token's row is kept for that long.
	maxRefreshes  = 100
	refreshPeriod = 10 * time.Minute

	// All tokens of a session begin with the same 96 random bits, their family,
	// by which a reuse is still recognised once the token's own row is gone.
	familyLength = 16
)

var errReused = errors.New("the refresh token was used before")

func familyOf(token string) string {
	return identity.Digest("family", token[:min(len(token), familyLength)])
}

func keepRefreshToken(ctx context.Context, tx *store.Tx, token string, s identity.Session) error {
	return tx.InsertRefreshToken(ctx, store.RefreshToken{
		ID: identity.Digest(token), Family: familyOf(token), SessionID: s.ID, Player: s.Player.ID, Salt: identity.NewSecret(), ExpiresAt: s.ExpiresAt,
	})
}

// findRefreshToken returns a token's row. For an old token whose row is gone, it
// returns the newest of its family, which has another ID.
func (p *Provider) findRefreshToken(ctx context.Context, s identity.Service, token string) (store.RefreshToken, bool, error) {
	stored, found, err := p.DB.RefreshToken(ctx, s.ID, identity.Digest(token))
	if found || err != nil || len(token) != identity.SecretLength && len(token) != familyLength+identity.SecretLength {
		return stored, found, err
	}
	return p.DB.NewestOfFamily(ctx, s.ID, familyOf(token), p.Now().Add(-refreshPeriod))
}

// successorOf takes both the old token, which the database lacks, and the salt,
// which the client lacks. A token of format 1 has no family to pass on.
func successorOf(token string, stored store.RefreshToken) string {
	successor := identity.Digest("successor", stored.Salt, token)
	if stored.Family == "" {
		return successor
	}
	return token[:familyLength] + successor
}

// Refresh is the refresh token grant (RFC 6749 §6), with rotation and reuse
// detection (RFC 9700 §4.14.2). The scope parameter may narrow the new access token.
func (p *Provider) Refresh(ctx context.Context, s identity.Service, token, scope string) (Tokens, error) {
	stored, found, err := p.findRefreshToken(ctx, s, token)
	switch {
	case !found:
		return Tokens{}, cmp.Or(err, invalidGrant("The refresh token is unknown, or was issued to another client."))
	case stored.ID != identity.Digest(token):
		return Tokens{}, p.endForReuse(ctx, stored)
	}
	if err := p.refuseRapidRefresh(ctx, stored); err != nil {
		return Tokens{}, err
	}
	successor, scopes := successorOf(token, stored), p.understood(s, identity.ParseScopes(scope))
	lease, err := p.Sessions.Refresh(ctx, stored.Player, s.ID, stored.SessionID, AccessLife, func(ctx context.Context, tx *store.Tx, at identity.Session) error {
		if err := p.rotate(ctx, tx, stored, successor, at); err != nil {
			return err
		}
		held := at.Scopes.Within(p.offered(s)) // less what the service has given up since
		if !held.Covers(scopes) {
			return Errorf("invalid_scope", "A refresh cannot add scopes. This session has: %s.", held)
		}
		if strings.TrimSpace(scope) == "" {
			scopes = held
		}
		return stillAllowed(ctx, tx, registry.Request{Service: s, Flow: at.Flow, Scopes: scopes}, at.Player.ID)
	})
	if errors.Is(err, errReused) {
		err = p.endForReuse(ctx, stored)
	}
	if err != nil {
		return Tokens{}, asInvalidGrant(err)
	}
	return p.tokens(ctx, s, lease, scopes, successor, "")
}

func (p *Provider) endForReuse(ctx context.Context, stored store.RefreshToken) error {
	_, err := p.Sessions.End(ctx, stored.Player, stored.SessionID)
	return cmp.Or(err, invalidGrant("The refresh token has been used already, so its session is ended."))
}

// refuseRapidRefresh needs no lock, as a session has only one unused token.
func (p *Provider) refuseRapidRefresh(ctx context.Context, stored store.RefreshToken) error {
	if stored.Family == "" || !stored.UsedAt.IsZero() {
		return nil
	}
	rapid, err := p.DB.HasRefreshes(ctx, stored.Family, p.Now().Add(-refreshPeriod), maxRefreshes)
	if rapid {
		return identity.Errorf(identity.Throttled, "too_many_refreshes",
			"This session was refreshed %d times in 10 minutes. Use its access token, which lasts an hour. The refresh token stays good.", maxRefreshes).After(refreshPeriod)
	}
	return err
}

func (p *Provider) rotate(ctx context.Context, tx *store.Tx, stored store.RefreshToken, successor string, at identity.Session) error {
	keepUntil := p.Now().Add(refreshPeriod)
	if stored.Family == "" { // only its row can show a reuse
		keepUntil = at.ExpiresAt
	}
	first, err := tx.UseRefreshToken(ctx, stored.ID, p.Now(), keepUntil)
	if err != nil {
		return err
	}
	if first {
		return keepRefreshToken(ctx, tx, successor, at)
	}
	used, _, err := tx.RefreshToken(ctx, at.ServiceID, stored.ID)
	if err == nil && p.Now().Sub(used.UsedAt) > reuseGrace {
		return errReused
	}
	return err
}
