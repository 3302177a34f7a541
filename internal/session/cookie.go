package session

import (
	"cmp"
	"context"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// A gate's cookie is a random secret and no token, so nothing else can accept it. Its
// digest is the session's id, with a prefix that sorts before the ids made from the time.
func cookieSession(cookie string) string { return "00" + identity.Digest("gate cookie", cookie) }

// CheckCookie accepts the cookie of a live session at a service's gate. It always
// reads the database; [Manager.Holds] says how long its answer may be kept.
func (m *Manager) CheckCookie(ctx context.Context, serviceID, cookie string) (*Caller, error) {
	now := m.now()
	if err := m.requireCurrent(ctx, now); err != nil {
		return nil, err
	}
	if m.follower.failing.Load() { // no later ending would reach what this answer leaves in a cache
		return nil, errCutOff()
	}
	s, live, err := m.db.LiveSession(ctx, cookieSession(cookie), now)
	if err != nil {
		return nil, err
	}
	if !live || s.ServiceID != serviceID {
		return nil, errEnded()
	}
	caller := &Caller{Player: s.Player, SessionID: s.ID, ServiceID: s.ServiceID, ServiceSlug: s.ServiceSlug, goodUntil: s.ExpiresAt.UnixMilli()}
	// Only now is the player known, so an ending before this stamp needs a second look.
	caller.stamp = m.cache.stamp(caller)
	if _, live, err = m.db.SessionState(ctx, s.ID); !live {
		return nil, cmp.Or(err, errEnded())
	}
	return caller, nil
}

// Holds reports whether a check would still give this answer, and nothing has changed
// about the player, their groups included. An error means that nobody can tell.
func (m *Manager) Holds(ctx context.Context, c *Caller) (bool, error) {
	now := m.now()
	if err := m.requireCurrent(ctx, now); err != nil {
		return false, err
	}
	return c.stamp == m.cache.stamp(c) && now.UnixMilli() < c.goodUntil, nil
}

// Revision changes whenever the subject does, and sometimes when it does not.
func (m *Manager) Revision(subject store.Subject) uint32 {
	return m.cache.epoch.Load() + m.cache.counter(string(subject)).Load()
}
