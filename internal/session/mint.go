package session

import (
	"context"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/token"
)

// However often it is extended, a session ends this long after its start.
const longestSession = 365 * 24 * time.Hour

// Lease is the right to mint tokens for a session. Only a committed write
// yields one, so no token is signed for a session that is not on disk.
type Lease struct {
	identity.Session
	from, until time.Time // of the tokens
}

// Issued is a new access token.
type Issued struct {
	Token     string
	Scopes    identity.Scopes
	ExpiresIn int64 // seconds
	ExpiresAt time.Time
}

// Mint signs an access token.
func (m *Manager) Mint(l Lease, scopes identity.Scopes) (Issued, error) {
	claims := token.Access{
		Registered: token.Register(m.cfg.Origin, m.cfg.Origin, l.from, l.until),
		Subject:    l.Player.ID, SessionID: l.ID, Scope: scopes.String(), Username: l.Player.Name,
	}
	raw, err := m.ring.Sign(claims, l.from)
	return Issued{Token: raw, Scopes: scopes, ExpiresIn: claims.ExpiresAt - claims.IssuedAt, ExpiresAt: time.Unix(claims.ExpiresAt, 0)}, err
}

// Renew extends the session of a player token by a token's life.
func (m *Manager) Renew(ctx context.Context, p *Pass) (Lease, error) {
	l := Lease{from: m.now()}
	err := m.db.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		if err := tx.LockPlayer(ctx, p.Player.ID); err != nil {
			return err
		}
		l.Session, err = extend(ctx, tx, p.SessionID, l.from, TokenLife)
		return err
	})
	l.until = l.ExpiresAt
	return l, err
}

// extend makes a live session last for life from now, and returns it with the
// player's present name. The caller holds the player's lock.
func extend(ctx context.Context, tx *store.Tx, id string, now time.Time, life time.Duration) (identity.Session, error) {
	s, live, err := tx.LiveSession(ctx, id, now)
	if err != nil {
		return s, err
	}
	if !live {
		return s, errEnded()
	}
	player, _, err := tx.Player(ctx, s.Player.ID)
	if err != nil {
		return s, err
	}
	s.Player.Name, s.ExpiresAt = player.Name, earlier(now.Add(life), s.CreatedAt.Add(longestSession))
	return s, tx.ExtendSession(ctx, id, s.ExpiresAt)
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

func errEnded() error { return refused("The token's session has ended. Sign in again.") }
