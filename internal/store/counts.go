package store

import (
	"context"
	"time"

	"irondoor/internal/identity"
)

// This file counts what one player has made, for the limits in docs/limits.md.
// No count reads further than the limit that it serves.

// CountSession counts one more session of a known player on a day, and returns
// that day's number of its kind: from mods, or from browsers.
func (tx *Tx) CountSession(ctx context.Context, player identity.UUID, day time.Time, fromMod bool) (int64, error) {
	mod := 0
	if fromMod {
		mod = 1
	}
	return tx.count(ctx, `UPDATE players SET counted_day = $2,
			mod_sessions = CAST($3 AS BIGINT) + CASE counted_day WHEN $2 THEN mod_sessions ELSE 0 END,
			browser_sessions = 1 - CAST($3 AS BIGINT) + CASE counted_day WHEN $2 THEN browser_sessions ELSE 0 END
		WHERE id = $1 RETURNING CASE CAST($3 AS BIGINT) WHEN 1 THEN mod_sessions ELSE browser_sessions END`, player, day, mod)
}

// BrowserSessions returns how many sessions CountSession has counted from browsers on a day.
func (r Reader) BrowserSessions(ctx context.Context, player identity.UUID, day time.Time) (int64, error) {
	return r.count(ctx, `SELECT browser_sessions FROM players WHERE id = $1 AND counted_day = $2`, player, day)
}

// HasSessions reports whether at least n sessions of a player are stored.
func (r Reader) HasSessions(ctx context.Context, player identity.UUID, n int) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM sessions WHERE player_id = $1 LIMIT 1 OFFSET $2`, player, n-1)
}

// HasSessionsAt reports whether browsers have opened at least n sessions of a player
// at a service since a time. Sign-ins themselves have an empty serviceID.
func (r Reader) HasSessionsAt(ctx context.Context, player identity.UUID, serviceID string, since time.Time, n int) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM sessions WHERE player_id = $1 AND created_at >= $2 AND service_id || '' = $3
		AND join_id = '' AND parent_id || '' = '' LIMIT 1 OFFSET $4`, player, since, serviceID, n-1)
}

// HasChanges reports whether the audit log has at least n acts by a player after a time.
func (r Reader) HasChanges(ctx context.Context, player identity.UUID, after time.Time, n int) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM audit WHERE actor_id = $1 AND created_at > $2 LIMIT 1 OFFSET $3`, player, after, n-1)
}

// HasUnusedCodes reports whether at least n of a player's codes wait to be redeemed.
func (r Reader) HasUnusedCodes(ctx context.Context, player identity.UUID, now time.Time, n int) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM oauth_codes WHERE player_id = $1 AND state = $2 AND expires_at > $3 LIMIT 1 OFFSET $4`,
		player, CodeApproved, now, n-1)
}

// HasRefreshes reports whether at least n tokens of a family were used after a time.
func (r Reader) HasRefreshes(ctx context.Context, family string, after time.Time, n int) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM refresh_tokens WHERE family = $1 AND used_at > $2 LIMIT 1 OFFSET $3`, family, after, n-1)
}
