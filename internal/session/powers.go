package session

import (
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// LinkedAdminLife is how long an admin link's powers last from its use. Nothing extends them.
const LinkedAdminLife = 12 * time.Hour

// limitPowers gives a caller what is left of the powers that its session has beyond a player token's.
func (p *Caller) limitPowers(s store.SessionState, now time.Time) error {
	if s.Switched && p.Scopes.Has(identity.ScopeAccountManage) {
		return refused("Another player has signed in to this token's browser. Sign in again.")
	}
	// Up to format 3 the time of use was not stored, and the sign-in is never later.
	end := max(s.LinkedAt.UnixMilli(), s.CreatedAt.UnixMilli()) + LinkedAdminLife.Milliseconds()
	p.Linked = s.Admin && now.UnixMilli() < end
	if p.Linked {
		p.goodUntil = min(p.goodUntil, end) // so that no cache keeps the powers any longer
	}
	return nil
}
