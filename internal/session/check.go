package session

import (
	"cmp"
	"context"
	"slices"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/token"
)

// Caller is what an accepted token says of whoever sent it. It is shared between requests: do not change it.
type Caller struct {
	Player    identity.Profile
	SessionID string
	Scopes    identity.Scopes
	Method    identity.Method
	Linked    bool      // the session has an admin link's powers
	OpenedAt  time.Time // of the session
	IssuedAt  int64     // Unix seconds
	ExpiresAt int64

	// The rest is set for a service token only.
	ServiceID   string
	ServiceSlug string
	Original    bool // the service is the operator's own

	goodUntil int64  // the earlier of the token's end and the session's, in Unix ms
	stamp     uint32 // of the cache, from before the session was read
	epoch     uint32 // of the keys, from before the signature was checked
}

func refused(message string) error {
	return identity.Errorf(identity.Unproven, "invalid_token", "%s", message)
}

// Check accepts a token that this server signed and whose session is live. A
// ban, and whatever shuts a player out of a service, ends sessions, so that
// covers them too.
func (m *Manager) Check(ctx context.Context, raw string) (*Caller, error) {
	now := m.now()
	if err := m.requireCurrent(ctx, now); err != nil {
		m.counts.ChecksUnavailable.Inc()
		return nil, err
	}
	key := digestOf(raw)
	known := m.cache.tokens.get(key)
	if known != nil && known.stamp == m.cache.stamp(known) && now.UnixMilli() < known.goodUntil {
		m.counts.ChecksRemembered.Inc()
		return known, nil
	}
	caller, err := m.examine(ctx, raw, known, now)
	switch {
	case err == nil:
		m.cache.tokens.set(key, caller)
		m.counts.ChecksExamined.Inc()
	case identity.Is(err, identity.Unproven):
		m.counts.ChecksRefused.Inc()
	default:
		m.counts.ChecksUnavailable.Inc()
	}
	return caller, err
}

// examine checks a token against the database. Its signature is checked too,
// unless known, which may be nil, vouches for it under the present keys.
func (m *Manager) examine(ctx context.Context, raw string, known *Caller, now time.Time) (*Caller, error) {
	if len(raw) > token.MaxLength {
		return nil, refused("The token is longer than 4 KiB, so it is not one of this server's.")
	}
	m.LearnKey(ctx, raw)
	var caller Caller
	if epoch := m.cache.epoch.Load(); known != nil && known.epoch == epoch {
		caller = *known
	} else {
		claims, err := token.Parse[token.Access](m.keyring, raw, m.cfg.Origin)
		if err != nil || claims.Audience != cmp.Or(claims.ClientID, m.cfg.Origin) {
			return nil, refused("This is not an access token of this server. Sign in again.")
		}
		caller = Caller{
			Player: identity.Profile{ID: claims.Subject, Name: claims.Username}, SessionID: claims.SessionID,
			Scopes: m.cfg.Catalogue.StillOffered(identity.ParseScopes(claims.Scope)), IssuedAt: claims.IssuedAt, ExpiresAt: claims.ExpiresAt, epoch: epoch,
			ServiceID: claims.ServiceID, ServiceSlug: claims.ClientID,
		}
	}
	if now.Unix() >= caller.ExpiresAt {
		return nil, refused("The token has expired. Sign in again.")
	}

	if m.follower.failing.Load() { // no later ending would reach what this answer leaves in a cache
		return nil, errCutOff()
	}
	// Stamped before the read, so that an ending which races it leaves the entry stale.
	caller.stamp = caller.epoch + m.cache.subjects(&caller)
	state, live, err := m.db.SessionState(ctx, caller.SessionID)
	if err != nil {
		return nil, err
	}
	caller.Method, caller.OpenedAt = state.Method, state.CreatedAt
	caller.goodUntil = min(caller.ExpiresAt*1000, state.ExpiresAt.UnixMilli())
	if !live || state.Player != caller.Player.ID || now.UnixMilli() >= caller.goodUntil {
		return nil, errEnded()
	}
	if err := caller.limitPowers(state, now); err != nil {
		return nil, err
	}
	if caller.ServiceID != "" {
		s, _, err := m.db.ServiceByID(ctx, caller.ServiceID)
		if err != nil {
			return nil, err
		}
		// A database of format 1 can hold live sessions with a permission that the service has lost.
		caller.Original, caller.Scopes = s.Level == identity.LevelOriginal, caller.Scopes.Within(identity.OpenIDScopes().With(s.Permissions...))
	}
	return &caller, nil
}

// IsAdmin reports whether a token carries an admin's powers.
func (m *Manager) IsAdmin(p *Caller) bool {
	return p.Scopes.Has(identity.ScopeAccountManage) && (p.Linked || slices.Contains(m.cfg.Admins, p.Player.ID) &&
		(p.Method == identity.MethodMicrosoft || p.Method == identity.MethodGameCode && m.cfg.Game.Admins))
}

// Actor returns who acts with a token that holds account:manage.
func (m *Manager) Actor(p *Caller) identity.Actor {
	return identity.Actor{ID: p.Player.ID, Admin: m.IsAdmin(p)}
}

// RequirePlayerToken refuses a service's token.
func (p *Caller) RequirePlayerToken() error {
	if p.ServiceID == "" {
		return nil
	}
	return identity.Errorf(identity.Forbidden, "player_token_required", "This needs a player token, and a service's token was sent.")
}

// RequireAudience refuses a token that was not made for the service. Without
// one named, it accepts only tokens that no stranger's site has seen.
func (p *Caller) RequireAudience(slug string, named bool) error {
	switch {
	case named && (slug == "" || slug != p.ServiceSlug):
		return refused("The token was not issued for that service.")
	case !named && p.ServiceID != "" && !p.Original:
		return identity.Errorf(identity.Unproven, "service_required",
			"This is a service's token. Check it with ?service= and your own slug, so that another site's token cannot pass.")
	}
	return nil
}

// Require returns an error unless the token holds scope.
func (p *Caller) Require(scope string) error {
	if p.Scopes.Has(scope) {
		return nil
	}
	return identity.Errorf(identity.Forbidden, "insufficient_scope", "The token lacks the scope %q.", identity.Clip(scope, 64))
}

// CheckFirst accepts the first good token of several, as cookies bring them.
func (m *Manager) CheckFirst(ctx context.Context, tokens []string) (*Caller, error) {
	err := refused("You are not signed in.")
	for _, raw := range tokens {
		var caller *Caller
		if caller, err = m.Check(ctx, raw); !identity.Is(err, identity.Unproven) {
			return caller, err
		}
	}
	return nil, err
}
