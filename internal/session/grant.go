package session

import (
	"context"
	"log/slog"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// Granting is a signed-in player's permission for a service.
type Granting struct {
	Player  identity.UUID
	SignIn  string // the session that gave it, which must still be live
	Service identity.Service
	Flow    identity.Flow
	Scopes  identity.Scopes
	Client  identity.Client
	// Cookie is the secret that opens a session at a gate, which lasts as long as SignIn.
	Cookie string
	// Tied makes the new session end with SignIn.
	Tied bool
	// Life is the new session's, and TokenLife its first token's.
	Life, TokenLife time.Duration
	Decide          Decision
}

// Decision runs in the transaction that opens or extends a session. It checks
// the player's right to it, and spends whatever buys it.
type Decision func(context.Context, *store.Tx, identity.Session) error

// Grant opens a session at a service.
func (m *Manager) Grant(ctx context.Context, g Granting) (Lease, error) {
	now := m.now()
	s := identity.Session{
		ID: identity.NewID(), Scopes: g.Scopes, CreatedAt: now, ExpiresAt: now.Add(g.Life),
		IP: g.Client.IP.String(), UserAgent: g.Client.UserAgent, ServiceID: g.Service.ID, ServiceSlug: g.Service.Slug, Flow: g.Flow,
		SignInID: g.SignIn,
	}
	err := m.db.WriteAtService(ctx, g.Player, g.Service.ID, func(ctx context.Context, tx *store.Tx) error {
		signIn, err := live(ctx, tx, g.SignIn, now)
		if err != nil {
			return err
		}
		s.Player, s.Method, s.AuthTime = signIn.Player, signIn.Method, signIn.CreatedAt
		if g.Cookie != "" {
			s.ID, s.ExpiresAt = cookieSession(g.Cookie), signIn.ExpiresAt
		}
		if g.Tied { // this is an exchange, which extends the sign-in
			if err := extend(ctx, tx, &signIn, now.Add(g.Life)); err != nil {
				return err
			}
			s.ParentID, s.ExpiresAt = signIn.ID, signIn.ExpiresAt
		}
		if err := g.Decide(ctx, tx, s); err != nil {
			return err
		}
		return insert(ctx, tx, s)
	})
	if err != nil {
		return Lease{}, err
	}
	m.counts.Grant(s.Flow)
	m.tally.add(s.ServiceID, now)
	m.log.LogAttrs(ctx, slog.LevelInfo, "signed in to a service", slog.String("player", string(s.Player.ID)),
		slog.String("service", s.ServiceSlug), slog.String("flow", string(s.Flow)))
	return Lease{Session: s, from: now, until: earlier(s.ExpiresAt, now.Add(g.TokenLife))}, nil
}
