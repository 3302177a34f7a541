package session

import (
	"context"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// How many sessions one player may open in a day (UTC). Mods and browsers are
// counted apart, so that a mod caught in a loop does not lock its player out of Dash.
const (
	maxPerDay = 1000
	// A player with this many stored sessions gets the lower limit.
	manyStored       = 10_000
	maxPerDayForMany = 100
)

// insert stores a new session, if its player may open one more. The caller holds their lock.
func insert(ctx context.Context, tx *store.Tx, s identity.Session) error {
	today := s.CreatedAt.UTC().Truncate(day)
	n, err := tx.CountSession(ctx, s.Player.ID, today, s.JoinID != "" || s.ParentID != "")
	if err != nil {
		return err
	}
	full := n > maxPerDay
	// A refusal undoes the count, so looking once in a hundred sessions is enough.
	if !full && n > maxPerDayForMany && n%maxPerDayForMany == 1 {
		if full, err = tx.HasSessions(ctx, s.Player.ID, manyStored); err != nil {
			return err
		}
	}
	if full {
		return identity.Errorf(identity.Throttled, "too_many_sessions",
			"This account has signed in too often today. Its present sessions still work, and it can sign in again after midnight UTC.").
			After(max(today.Add(day).Sub(s.CreatedAt), time.Second))
	}
	return tx.InsertSession(ctx, s)
}
