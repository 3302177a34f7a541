package store

import (
	"context"
	"strings"
	"time"

	"irondoor/internal/identity"
)

const (
	sessionFields = `id, player_id, player_name, method, scopes, created_at, expires_at, ended,
		ip, user_agent, join_id, server_id, service_id, service_slug, flow, auth_time, parent_id, sign_in_id`
	selectSessions = `SELECT ` + sessionFields + ` FROM sessions `
	// Joining '' to the owner keeps both engines off the index of all that player's sessions.
	owned = `AND player_id || '' = $2 `
	// endSessions leaves expired sessions alone, so that their history keeps its age.
	endSessions = endRows + `WHERE NOT ended AND expires_at > $1 `
	endRows     = `UPDATE sessions SET ended = TRUE, expires_at = $1 `
	// ofService repeats the condition of its index, or SQLite would not use it.
	ofService = `AND service_id = $2 AND service_id <> '' `
	// atSites keeps the sessions at services that end with the sign-in which gave them.
	atSites = `AND (flow = 'gate' OR service_id || '' IN (SELECT id FROM services WHERE backchannel_url <> ''))`
)

func sessionColumns(s *identity.Session) []any {
	return []any{
		&s.ID, &s.Player.ID, &s.Player.Name, &s.Method, wordsInto(&s.Scopes), millis{&s.CreatedAt}, millis{&s.ExpiresAt}, &s.Ended,
		&s.IP, &s.UserAgent, &s.JoinID, &s.ServerID, &s.ServiceID, &s.ServiceSlug, &s.Flow, millis{&s.AuthTime}, &s.ParentID, &s.SignInID,
	}
}

// InsertSession stores a new session.
func (tx *Tx) InsertSession(ctx context.Context, s identity.Session) error {
	return tx.run(ctx, `INSERT INTO sessions (`+sessionFields+`)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18)`,
		s.ID, s.Player.ID, s.Player.Name, s.Method, s.Scopes, s.CreatedAt, s.ExpiresAt, s.Ended,
		s.IP, s.UserAgent, s.JoinID, s.ServerID, s.ServiceID, s.ServiceSlug, s.Flow, s.AuthTime, s.ParentID, s.SignInID)
}

// JoinHistory returns a player's logins from mods, newest first.
func (r Reader) JoinHistory(ctx context.Context, player identity.UUID, limit int) ([]identity.Session, error) {
	return all(ctx, r, sessionColumns,
		selectSessions+`WHERE player_id = $1 AND join_id <> '' ORDER BY created_at DESC, id DESC LIMIT $2`, player, limit)
}

// LiveSession returns a session, and whether it is live.
func (r Reader) LiveSession(ctx context.Context, id string, now time.Time) (identity.Session, bool, error) {
	s, found, err := one(ctx, r, sessionColumns, selectSessions+`WHERE id = $1`, id)
	return s, found && s.LiveAt(now), err
}

// LiveSessions returns a page of a player's live sessions, newest first.
func (r Reader) LiveSessions(ctx context.Context, player identity.UUID, now time.Time, page Page) ([]identity.Session, string, error) {
	return r.sessionPage(ctx, player, page, `AND NOT ended AND expires_at > $5`, now)
}

// StoredSessions returns a page of a player's sessions, live or not, newest first.
func (r Reader) StoredSessions(ctx context.Context, player identity.UUID, page Page) ([]identity.Session, string, error) {
	return r.sessionPage(ctx, player, page, "")
}

func (r Reader) sessionPage(ctx context.Context, player identity.UUID, page Page, condition string, args ...any) ([]identity.Session, string, error) {
	at, id, err := page.before()
	if err != nil {
		return nil, "", err
	}
	named := func(s *identity.Session) []any { return append(sessionColumns(s), &s.ServiceName) }
	sessions, err := all(ctx, r, named, `SELECT `+sessionFields+`, COALESCE((SELECT name FROM services s WHERE s.id = service_id), '')
		FROM sessions WHERE player_id = $1 AND (created_at, id) < ($2, $3) `+condition+`
		ORDER BY created_at DESC, id DESC LIMIT $4`, append([]any{player, at, id, page.Limit + 1}, args...)...)
	sessions, next := cut(sessions, page, func(s identity.Session) string { return timeCursor(s.CreatedAt, s.ID) })
	return sessions, next, err
}

// ExtendSession moves a session's end.
func (tx *Tx) ExtendSession(ctx context.Context, id string, expiresAt time.Time) error {
	return tx.run(ctx, `UPDATE sessions SET expires_at = $1 WHERE id = $2 AND NOT ended`, expiresAt, id)
}

// MakeAdmin gives one of a player's sessions an admin's powers.
func (tx *Tx) MakeAdmin(ctx context.Context, player identity.UUID, id string, now time.Time) error {
	tx.change(Subject(player))
	return tx.run(ctx, `UPDATE sessions SET is_admin = TRUE, linked_at = $3 WHERE id = $1 `+owned, id, player, now)
}

// EndSession ends one of a player's sessions with those that end with it, and
// reports whether it was live.
func (tx *Tx) EndSession(ctx context.Context, player identity.UUID, id string, now time.Time) (bool, error) {
	n, err := tx.end(ctx, Subject(player), endSessions+owned+`AND id = $3`, now, player, id)
	if err == nil {
		_, err = tx.end(ctx, Subject(player), endSessions+owned+`AND parent_id = $3 AND parent_id <> ''`, now, player, id)
	}
	if err == nil {
		err = tx.EndSiteSessions(ctx, player, id, now)
	}
	return n > 0, err
}

// EndSiteSessions ends the sessions that a sign-in has given at gates, and at apps that take logout notices.
func (tx *Tx) EndSiteSessions(ctx context.Context, player identity.UUID, signIn string, now time.Time) error {
	_, err := tx.end(ctx, Subject(player), endSessions+owned+`AND sign_in_id = $3 AND sign_in_id <> '' `+atSites, now, player, signIn)
	return err
}

// EndPlayerSessions ends all of a player's sessions, and returns their number.
func (tx *Tx) EndPlayerSessions(ctx context.Context, player identity.UUID, now time.Time) (int64, error) {
	return tx.end(ctx, Subject(player), endSessions+`AND player_id = $2`, now, player)
}

// EndServiceSessions ends all of a service's sessions.
func (tx *Tx) EndServiceSessions(ctx context.Context, serviceID string, now time.Time) error {
	_, err := tx.end(ctx, Subject(serviceID), endSessions+ofService, now, serviceID)
	return err
}

// EndTiedSessions ends a service's sessions that other sessions bought without consent.
func (tx *Tx) EndTiedSessions(ctx context.Context, serviceID string, now time.Time) error {
	_, err := tx.end(ctx, Subject(serviceID), endSessions+ofService+`AND parent_id <> ''`, now, serviceID)
	return err
}

// EndSessionsHolding ends a service's sessions that have a scope.
func (tx *Tx) EndSessionsHolding(ctx context.Context, serviceID, scope string, now time.Time) error {
	_, err := tx.end(ctx, Subject(serviceID), endSessions+ofService+
		`AND REPLACE(' ' || scopes || ' ', $3, '') <> ' ' || scopes || ' '`, now, serviceID, " "+scope+" ")
	return err
}

// EndSessionsOfFlow ends a service's sessions that a flow opened.
func (tx *Tx) EndSessionsOfFlow(ctx context.Context, serviceID string, flow identity.Flow, now time.Time) error {
	_, err := tx.end(ctx, Subject(serviceID), endSessions+ofService+`AND flow = $3`, now, serviceID, flow)
	return err
}

// EndEverySession signs everyone out.
func (tx *Tx) EndEverySession(ctx context.Context, now time.Time) error {
	_, err := tx.end(ctx, Everything, endSessions, now)
	return err
}

// EndAppSessions ends a service's sessions that came from one of a player's sign-ins.
func (tx *Tx) EndAppSessions(ctx context.Context, player identity.UUID, signIn, serviceID string, now time.Time) error {
	_, err := tx.end(ctx, Subject(player), endSessions+`AND sign_in_id = $2 AND sign_in_id <> '' AND player_id || '' = $3 AND service_id || '' = $4`,
		now, signIn, player, serviceID)
	return err
}

// end runs a statement that begins with endSessions. Every ending passes through
// here, so none is stored without its logout notices.
func (tx *Tx) end(ctx context.Context, subject Subject, statement string, args ...any) (int64, error) {
	tx.change(subject)
	const notify = `INSERT INTO logout_notices (id, slug, url, player_id, created_at, due_at, failures, cause)
		SELECT e.id, s.slug, s.backchannel_url, e.player_id, $1, 0, 0, '' FROM ending e CROSS JOIN services s
		WHERE s.id = e.service_id AND s.backchannel_url <> '' ON CONFLICT DO NOTHING`
	if tx.postgres { // in one statement, since the next could see other sessions
		return tx.count(ctx, `WITH ending AS (`+statement+` RETURNING id, player_id, service_id), notices AS (`+notify+`) SELECT COUNT(*) FROM ending`, args...)
	}
	listens, err := tx.exists(ctx, `SELECT 1 FROM services WHERE backchannel_url <> '' LIMIT 1`)
	if listens {
		err = tx.run(ctx, `WITH ending AS (SELECT id, player_id, service_id FROM sessions `+strings.TrimPrefix(statement, endRows)+`) `+notify, args...)
	}
	if err != nil {
		return 0, err
	}
	return tx.affect(ctx, statement, args...)
}

// SpendJoin marks a join token as used, and reports whether this call did so.
func (tx *Tx) SpendJoin(ctx context.Context, id string, expiresAt time.Time) (bool, error) {
	n, err := tx.affect(ctx, `INSERT INTO spent_joins (id, expires_at) VALUES ($1, $2) ON CONFLICT DO NOTHING`, id, expiresAt)
	return n > 0, err
}

// JoinSpent reports whether a join token has been used.
func (r Reader) JoinSpent(ctx context.Context, id string) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM spent_joins WHERE id = $1`, id)
}
