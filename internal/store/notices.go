package store

import (
	"context"
	"time"

	"irondoor/internal/identity"
)

// Notice tells a service that one of its sessions was ended.
type Notice struct {
	SessionID string
	Slug, URL string
	Player    identity.UUID
	Failures  int
}

// ServicesWithDueNotices returns their slugs.
func (r Reader) ServicesWithDueNotices(ctx context.Context, now time.Time) ([]string, error) {
	return all(ctx, r, single[string], `SELECT DISTINCT slug FROM logout_notices WHERE due_at <= $1`, now)
}

// ClaimNotices returns some of a service's due notices, and keeps other replicas off them
// until a time. If this process dies, they are due again then.
func (tx *Tx) ClaimNotices(ctx context.Context, slug string, now, until time.Time, limit int) ([]Notice, error) {
	if err := tx.Lock(ctx, "notices "+slug); err != nil {
		return nil, err
	}
	return all(ctx, tx.Reader, func(n *Notice) []any { return []any{&n.SessionID, &n.Slug, &n.URL, &n.Player, &n.Failures} },
		`UPDATE logout_notices SET due_at = $3 WHERE id IN (SELECT id FROM logout_notices WHERE slug = $1 AND due_at <= $2 ORDER BY due_at LIMIT $4)
		RETURNING id, slug, url, player_id, failures`, slug, now, until, limit)
}

// DeleteNotice forgets a notice that has arrived.
func (tx *Tx) DeleteNotice(ctx context.Context, id string) error {
	return tx.run(ctx, `DELETE FROM logout_notices WHERE id = $1`, id)
}

// PostponeNotice records a failure, and when to try again. One whose URL was changed meanwhile stays due.
func (tx *Tx) PostponeNotice(ctx context.Context, n Notice, cause string, until time.Time) error {
	return tx.run(ctx, `UPDATE logout_notices SET failures = failures + 1, cause = $2, due_at = $3 WHERE id = $1 AND url = $4`, n.SessionID, cause, until, n.URL)
}

// RedirectNotices sends a service's waiting notices to its new URL at once, or drops them if it has none.
func (tx *Tx) RedirectNotices(ctx context.Context, slug, url string) error {
	if url == "" {
		return tx.run(ctx, `DELETE FROM logout_notices WHERE slug = $1`, slug)
	}
	return tx.run(ctx, `UPDATE logout_notices SET url = $2, due_at = 0, failures = 0, cause = '' WHERE slug = $1`, slug, url)
}

// FailingNotices sums up each service with a notice that has failed three times, or with many that have failed.
func (r Reader) FailingNotices(ctx context.Context) ([]identity.FailingNotices, error) {
	return all(ctx, r, func(f *identity.FailingNotices) []any { return []any{&f.Slug, &f.Count, millis{&f.Since}, &f.Cause} },
		`SELECT slug, COUNT(*), MIN(created_at), MAX(cause) FROM logout_notices GROUP BY slug HAVING MAX(failures) >= 3 OR SUM(failures) >= 30 ORDER BY slug`)
}
