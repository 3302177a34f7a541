package store

import (
	"context"

	"irondoor/internal/identity"
)

// A slug that other players have signed in to outlives its service, so that
// their links never lead to another player's site. Any other is freed.

// ClaimSlug gives a slug to the actor, and reports whether they may have it. An
// admin may have any that no service has. The caller holds the service's lock.
func (tx *Tx) ClaimSlug(ctx context.Context, slug string, by identity.Actor) (bool, error) {
	taken, err := tx.exists(ctx, `SELECT 1 WHERE EXISTS (SELECT 1 FROM services WHERE slug = $1)
		OR EXISTS (SELECT 1 FROM slugs WHERE slug = $1 AND owner_id <> $2 AND NOT $3)`, slug, by.ID, by.Admin)
	if err != nil || taken {
		return false, err
	}
	// The shell's services have no owner, so every visitor is somebody else.
	return true, tx.run(ctx, `INSERT INTO slugs (slug, owner_id, visited) VALUES ($1, $2, $3)
		ON CONFLICT (slug) DO UPDATE SET owner_id = excluded.owner_id, visited = slugs.visited OR excluded.visited`, slug, by.ID, by.ID == "")
}

// VisitSlug notes that somebody other than its owner has signed in to a slug.
func (tx *Tx) VisitSlug(ctx context.Context, slug string) error {
	return tx.run(ctx, `UPDATE slugs SET visited = TRUE WHERE slug = $1 AND NOT visited`, slug)
}

// ReleaseSlug frees the slug of a deleted service, unless it was visited.
func (tx *Tx) ReleaseSlug(ctx context.Context, slug string) error {
	return tx.run(ctx, `DELETE FROM slugs WHERE slug = $1 AND NOT visited`, slug)
}

// RetireSlug keeps a slug from every player, its owner included.
func (tx *Tx) RetireSlug(ctx context.Context, slug string) error {
	return tx.run(ctx, `UPDATE slugs SET owner_id = $1, visited = TRUE WHERE slug = $2`, identity.Erased, slug)
}
