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
	// Past either limit, Dash and each service can still open this many in all, so
	// that one site cannot use up the player's sign-ins at the others.
	reserve = 20
)

func dailyLimit(ctx context.Context, r store.Reader, player identity.UUID) (int64, error) {
	hasMany, err := r.HasSessions(ctx, player, manyStored)
	if err != nil {
		return 0, err
	}
	if hasMany {
		return maxPerDayForMany, nil
	}
	return maxPerDay, nil
}

// BrowserQuota returns how many sessions browsers have opened for a player today, and how many they may.
func BrowserQuota(ctx context.Context, r store.Reader, player identity.UUID, now time.Time) (used, limit int64, err error) {
	used, err = r.BrowserSessions(ctx, player, now.UTC().Truncate(day))
	if err != nil {
		return 0, 0, err
	}
	limit, err = dailyLimit(ctx, r, player)
	return used, limit, err
}

// insert stores a new session, if its player may open one more. The caller holds their lock.
func insert(ctx context.Context, tx *store.Tx, s identity.Session) error {
	today := s.CreatedAt.UTC().Truncate(day)
	fromMod := s.JoinID != "" || s.ParentID != ""
	n, err := tx.CountSession(ctx, s.Player.ID, today, fromMod)
	if err != nil {
		return err
	}
	full := false
	if n > maxPerDayForMany { // below that, it does not matter which limit is theirs
		limit, err := dailyLimit(ctx, tx.Reader, s.Player.ID)
		if err != nil {
			return err
		}
		full = n > limit
	}
	if full && !fromMod && n <= 2*maxPerDay {
		if full, err = tx.HasSessionsAt(ctx, s.Player.ID, s.ServiceID, today, reserve); err != nil {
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
