package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"irondoor/internal/identity"
)

const (
	serviceFields = `s.id, s.slug, s.owner_id, s.name, s.description, s.redirect_urls, s.permissions, s.flows,
		s.is_public, s.access, s.trust_email, s.disabled, s.level, s.secret_hash, s.created_at,
		s.allowed_groups, s.denied_groups, s.site_url, s.upstream_url, s.logout_redirect_urls, s.backchannel_url, s.insecure_redirects,
		s.upstream_fingerprint, s.allowed_origins, s.owner_was_admin`
	selectServices = `SELECT ` + serviceFields + ` FROM services s `
)

func serviceColumns(s *identity.Service) []any {
	return []any{
		&s.ID, &s.Slug, &s.OwnerID, &s.Name, &s.Description, wordsInto(&s.RedirectURLs), wordsInto(&s.Permissions), wordsInto(&s.Flows),
		&s.Public, &s.Access, &s.TrustEmail, &s.Disabled, &s.Level, &s.SecretHash, millis{&s.CreatedAt},
		wordsInto(&s.AllowedGroups), wordsInto(&s.DeniedGroups), &s.SiteURL, &s.UpstreamURL,
		wordsInto(&s.LogoutRedirectURLs), &s.BackchannelURL, &s.InsecureRedirects, &s.UpstreamFingerprint,
		wordsInto(&s.AllowedOrigins), &s.OwnerWasAdmin,
	}
}

// Service returns a service whoever owns it, and whether it exists.
func (r Reader) Service(ctx context.Context, slug string) (identity.Service, bool, error) {
	return one(ctx, r, serviceColumns, selectServices+`WHERE slug = $1`, slug)
}

// ServiceByID is Service for an id.
func (r Reader) ServiceByID(ctx context.Context, id string) (identity.Service, bool, error) {
	return one(ctx, r, serviceColumns, selectServices+`WHERE id = $1`, id)
}

// Sites returns the services that have a site behind a gate.
func (r Reader) Sites(ctx context.Context) ([]identity.Service, error) {
	return all(ctx, r, serviceColumns, selectServices+`WHERE site_url <> '' ORDER BY site_url`)
}

// OwnServices returns the first services that are the operator's own or have a gate.
func (r Reader) OwnServices(ctx context.Context, limit int) ([]identity.Service, error) {
	return all(ctx, r, serviceColumns, selectServices+`WHERE level = 'original' OR site_url <> '' ORDER BY slug LIMIT $1`, limit)
}

// ChangeSites has every replica read the sites again, and orders this transaction
// with others that do so.
func (tx *Tx) ChangeSites(ctx context.Context) error {
	tx.change(AnySite)
	return tx.Lock(ctx, "sites")
}

// ManagedService returns a service if the actor owns it or is an admin.
func (r Reader) ManagedService(ctx context.Context, by identity.Actor, slug string) (identity.Service, bool, error) {
	return one(ctx, r, serviceColumns, selectServices+`WHERE slug = $1 AND (owner_id = $2 OR $3)`, slug, by.ID, by.Admin)
}

// ManagedServices returns a page of the actor's services, or of all for an admin.
func (r Reader) ManagedServices(ctx context.Context, by identity.Actor, page Page) ([]identity.Service, string, error) {
	query, args := `WHERE slug > $1 AND owner_id = $3 ORDER BY slug LIMIT $2`, []any{page.Cursor, page.Limit + 1, by.ID}
	if by.Admin {
		query, args = `WHERE slug > $1 ORDER BY slug LIMIT $2`, args[:2]
	}
	services, err := all(ctx, r, serviceColumns, selectServices+query, args...)
	services, next := cut(services, page, func(s identity.Service) string { return s.Slug })
	return services, next, err
}

// ManagedServicesInFull is ManagedServices with each one's list of players.
func (r Reader) ManagedServicesInFull(ctx context.Context, by identity.Actor, page Page) ([]identity.Service, string, error) {
	services, next, err := r.ManagedServices(ctx, by, page)
	for i := 0; i < len(services) && err == nil; i++ {
		services[i].AllowedPlayers, err = r.AllowedPlayers(ctx, services[i].ID)
	}
	return services, next, err
}

// CountServices returns how many services a player owns.
func (r Reader) CountServices(ctx context.Context, owner identity.UUID) (int64, error) {
	return r.count(ctx, `SELECT COUNT(*) FROM services WHERE owner_id = $1`, owner)
}

// CountServiceSessions returns how many sessions of a service are stored.
func (r Reader) CountServiceSessions(ctx context.Context, serviceID string) (int64, error) {
	return r.count(ctx, `SELECT COUNT(*) FROM sessions WHERE service_id = $1 AND service_id <> ''`, serviceID)
}

// LockService orders a change to a service with other changes, and with grants.
// A transaction that also locks a player does that first.
func (tx *Tx) LockService(ctx context.Context, slug string) error {
	if err := tx.lockShared(ctx, "groups"); err != nil { // so that the groups it names stay as they are
		return err
	}
	return tx.Lock(ctx, "service "+slug)
}

// HoldService keeps a service as it is until the transaction ends.
func (tx *Tx) HoldService(ctx context.Context, slug string) error {
	return tx.lockShared(ctx, "service "+slug)
}

// PutService stores a service, but not its list of players.
func (tx *Tx) PutService(ctx context.Context, s identity.Service) error {
	tx.change(Subject(s.ID))
	return tx.run(ctx, `INSERT INTO services (id, slug, owner_id, name, description, redirect_urls, permissions, flows,
			is_public, access, trust_email, disabled, level, secret_hash, created_at,
			allowed_groups, denied_groups, site_url, upstream_url, logout_redirect_urls, backchannel_url, insecure_redirects,
			upstream_fingerprint, allowed_origins, owner_was_admin)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22,
			$23, $24, $25)
		ON CONFLICT (id) DO UPDATE SET name = $4, description = $5, redirect_urls = $6, permissions = $7, flows = $8,
			is_public = $9, access = $10, trust_email = $11, disabled = $12, level = $13, secret_hash = $14,
			allowed_groups = $16, denied_groups = $17, site_url = $18, upstream_url = $19,
			logout_redirect_urls = $20, backchannel_url = $21, insecure_redirects = $22, upstream_fingerprint = $23,
			allowed_origins = $24, owner_was_admin = $25`,
		s.ID, s.Slug, s.OwnerID, s.Name, s.Description, joinWords(s.RedirectURLs), s.Permissions, joinWords(s.Flows),
		s.Public, s.Access, s.TrustEmail, s.Disabled, s.Level, s.SecretHash, s.CreatedAt,
		joinWords(s.AllowedGroups), joinWords(s.DeniedGroups), s.SiteURL, s.UpstreamURL,
		joinWords(s.LogoutRedirectURLs), s.BackchannelURL, s.InsecureRedirects, s.UpstreamFingerprint,
		joinWords(s.AllowedOrigins), s.OwnerWasAdmin)
}

// DeleteService deletes a service and what hangs on it, except its sessions.
func (tx *Tx) DeleteService(ctx context.Context, id string) error {
	return tx.runEach(ctx, id,
		`DELETE FROM allowed_players WHERE service_id = $1`,
		`DELETE FROM grants WHERE service_id = $1`,
		`DELETE FROM tallies WHERE series = $1`,
		`DELETE FROM services WHERE id = $1`)
}

// AllowedPlayers returns a service's list, in the order in which it was given.
func (r Reader) AllowedPlayers(ctx context.Context, serviceID string) ([]identity.UUID, error) {
	return all(ctx, r, single[identity.UUID], `SELECT player_id FROM allowed_players WHERE service_id = $1 ORDER BY place`, serviceID)
}

// SetAllowedPlayers replaces a service's list.
func (tx *Tx) SetAllowedPlayers(ctx context.Context, serviceID string, players []identity.UUID) error {
	if err := tx.run(ctx, `DELETE FROM allowed_players WHERE service_id = $1`, serviceID); err != nil {
		return err
	}
	// Many rows a statement spare round trips. The last is padded with repeats,
	// so that there is only one statement to prepare.
	const perStatement = 100
	rows := make([]string, perStatement)
	for i := range rows {
		rows[i] = fmt.Sprintf("($1, $%d, $2 + %d)", i+3, i)
	}
	statement := `INSERT INTO allowed_players (service_id, player_id, place) VALUES ` + strings.Join(rows, ", ") + ` ON CONFLICT DO NOTHING`
	place := 0
	for chunk := range slices.Chunk(players, perStatement) {
		args := []any{serviceID, place}
		for i := range perStatement {
			args = append(args, chunk[min(i, len(chunk)-1)])
		}
		if err := tx.run(ctx, statement, args...); err != nil {
			return err
		}
		place += perStatement
	}
	return nil
}
