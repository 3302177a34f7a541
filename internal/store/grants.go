package store

import (
	"context"
	"time"

	"irondoor/internal/identity"
)

// Grants returns a player's consents, newest first.
func (r Reader) Grants(ctx context.Context, player identity.UUID) ([]identity.Grant, error) {
	return all(ctx, r, func(g *identity.Grant) []any {
		return append(serviceColumns(&g.Service), wordsInto(&g.Scopes), millis{&g.CreatedAt})
	}, `SELECT `+serviceFields+`, g.scopes, g.created_at FROM grants g JOIN services s ON s.id = g.service_id
		WHERE g.player_id = $1 ORDER BY g.created_at DESC, s.slug`, player)
}

// GrantedScopes returns what a player has allowed a service, and whether they have consented at all.
func (r Reader) GrantedScopes(ctx context.Context, player identity.UUID, serviceID string) (identity.Scopes, bool, error) {
	return one(ctx, r, func(s *identity.Scopes) []any { return []any{wordsInto(s)} },
		`SELECT scopes FROM grants WHERE player_id = $1 AND service_id = $2`, player, serviceID)
}

// AddGrant records a consent, on top of what was allowed before.
func (tx *Tx) AddGrant(ctx context.Context, player identity.UUID, serviceID string, scopes identity.Scopes, now time.Time) error {
	before, _, err := tx.GrantedScopes(ctx, player, serviceID)
	if err != nil {
		return err
	}
	return tx.run(ctx, `INSERT INTO grants (player_id, service_id, scopes, created_at) VALUES ($1, $2, $3, $4)
		ON CONFLICT (player_id, service_id) DO UPDATE SET scopes = excluded.scopes`, player, serviceID, before.With(scopes...), now)
}

// HasGrant reports whether a player has consented to a service, or has a live session there.
func (r Reader) HasGrant(ctx context.Context, player identity.UUID, serviceID string, now time.Time) (bool, error) {
	return r.exists(ctx, `SELECT 1 WHERE EXISTS (SELECT 1 FROM grants WHERE player_id = $1 AND service_id = $2)
		OR EXISTS (SELECT 1 FROM sessions WHERE player_id = $1 AND service_id = $2 AND NOT ended AND expires_at > $3)`, player, serviceID, now)
}

// WithdrawGrant deletes a consent and ends the player's sessions at the service.
func (tx *Tx) WithdrawGrant(ctx context.Context, player identity.UUID, serviceID string, now time.Time) error {
	if err := tx.run(ctx, `DELETE FROM grants WHERE player_id = $1 AND service_id = $2`, player, serviceID); err != nil {
		return err
	}
	// Or a later consent would revive them.
	err := tx.run(ctx, `UPDATE oauth_codes SET state = $1 WHERE player_id = $2 AND service_id = $3 AND state = $4`,
		CodeDenied, player, serviceID, CodeApproved)
	if err != nil {
		return err
	}
	_, err = tx.end(ctx, Subject(player), endSessions+`AND player_id = $2 AND service_id = $3`, now, player, serviceID)
	return err
}
