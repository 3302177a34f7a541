package session

import (
	"cmp"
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

// Mint signs an access token, without any scope that has left the catalogue.
func (m *Manager) Mint(l Lease, scopes identity.Scopes) (Issued, error) {
	scopes = m.cfg.Catalogue.StillOffered(scopes)
	claims := token.Access{
		Registered: token.Register(m.cfg.Origin, cmp.Or(l.ServiceSlug, m.cfg.Origin), l.from, l.until),
		Subject:    l.Player.ID, SessionID: l.ID, Scope: scopes.String(), Username: l.Player.Name,
		ClientID: l.ServiceSlug, ServiceID: l.ServiceID,
	}
	raw, err := m.keyring.Sign(claims, l.from)
	return Issued{Token: raw, Scopes: scopes, ExpiresIn: claims.ExpiresAt - claims.IssuedAt, ExpiresAt: time.Unix(claims.ExpiresAt, 0)}, err
}

// Renew extends the session of a player token by a token's life.
func (m *Manager) Renew(ctx context.Context, p *Caller) (Lease, error) {
	if err := p.RequirePlayerToken(); err != nil {
		return Lease{}, err
	}
	return m.Refresh(ctx, p.Player.ID, "", p.SessionID, TokenLife, nil)
}

// Refresh extends a live session by TokenLife, for tokens that last tokenLife.
// If decide is not nil, it has its say in the same transaction.
func (m *Manager) Refresh(ctx context.Context, player identity.UUID, serviceID, id string, tokenLife time.Duration, decide Decision) (Lease, error) {
	l := Lease{from: m.now()}
	err := m.db.WriteAtService(ctx, player, serviceID, func(ctx context.Context, tx *store.Tx) (err error) {
		if l.Session, err = live(ctx, tx, id, l.from); err != nil {
			return err
		}
		if err := extend(ctx, tx, &l.Session, l.from.Add(TokenLife)); err != nil || decide == nil {
			return err
		}
		return decide(ctx, tx, l.Session)
	})
	l.until = earlier(l.ExpiresAt, l.from.Add(tokenLife))
	return l, err
}

// live returns a session that has not ended, with the player's present name.
// The caller holds the player's lock.
func live(ctx context.Context, tx *store.Tx, id string, now time.Time) (identity.Session, error) {
	s, isLive, err := tx.LiveSession(ctx, id, now)
	if err != nil {
		return s, err
	}
	if !isLive {
		return s, errEnded()
	}
	if s.ServiceSlug != "" {
		// Before the session's row is locked, which is the order of a change to the service.
		if err := tx.HoldService(ctx, s.ServiceSlug); err != nil {
			return s, err
		}
	}
	player, _, err := tx.Player(ctx, s.Player.ID)
	s.Player.Name = player.Name
	return s, err
}

func extend(ctx context.Context, tx *store.Tx, s *identity.Session, until time.Time) error {
	s.ExpiresAt = earlier(until, s.CreatedAt.Add(longestSession))
	return tx.ExtendSession(ctx, s.ID, s.ExpiresAt)
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

func errEnded() error { return refused("The token's session has ended. Sign in again.") }
