package store

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	sqlitedriver "modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"irondoor/internal/identity"
)

const maxLoginsPerCommit = 128

// Login is a session that a mod buys with a join token.
type Login struct {
	Session identity.Session
	JoinEnd time.Time // when the join token expires
	// Day is the one on which the session counts, and Usual is how many of the
	// player's sessions from mods on that day need no closer look.
	Day   time.Time
	Usual int
}

// StoreUsualLogin spends the join token, records the player and stores the session,
// in statements and a commit that it shares with the logins that arrive with it.
//
// It reports false, and has changed nothing, if anything about the login is unusual:
// the token is spent, or the player is banned, busy elsewhere or near a limit. The
// caller then takes that login through a transaction of its own, which finds the cause.
// The caller has the player's turn in the line [Opening].
func (db *DB) StoreUsualLogin(ctx context.Context, l Login) (bool, error) {
	if err := ctx.Err(); err != nil {
		return false, trouble(err)
	}
	spent, err := db.logins.ask(ctx, l)
	if rejected(err) { // perhaps for one login's sake, which must not fail the others
		return false, nil
	}
	return err == nil && slices.Contains(spent, l.Session.ID), err
}

// rejected reports whether the database turned a statement down, and so stored nothing.
func rejected(err error) bool {
	if cause, ok := errors.AsType[*pgconn.PgError](err); ok {
		return cause.SeverityUnlocalized == "ERROR"
	}
	cause, ok := errors.AsType[*sqlitedriver.Error](err)
	return ok && cause.Code()&0xff == sqlitelib.SQLITE_CONSTRAINT
}

// storeLogins returns the ids of the sessions that it stored.
func (db *DB) storeLogins(ctx context.Context, asked []Login) (stored []string, err error) {
	err = db.Write(ctx, func(ctx context.Context, tx *Tx) error {
		stored = nil
		logins, err := tx.lockFreePlayers(ctx, distinctLogins(asked))
		if err == nil {
			logins, err = tx.spendUsualJoins(ctx, logins)
		}
		if err != nil || len(logins) == 0 {
			return err
		}
		for _, l := range logins {
			stored = append(stored, l.Session.ID)
		}
		return tx.insertLogins(ctx, logins)
	})
	return stored, err
}

// distinctLogins keeps the first login of each join token.
func distinctLogins(asked []Login) (logins []Login) {
	for _, l := range asked {
		if !slices.ContainsFunc(logins, func(kept Login) bool { return kept.Session.JoinID == l.Session.JoinID }) {
			logins = append(logins, l)
		}
	}
	return logins
}

// lockFreePlayers is [Tx.LockPlayer] for many, and leaves out those whom it would have to wait for.
func (tx *Tx) lockFreePlayers(ctx context.Context, logins []Login) ([]Login, error) {
	if !tx.postgres {
		return logins, nil
	}
	players := make([]string, len(logins))
	for i, l := range logins {
		players[i] = string(l.Session.Player.ID)
	}
	// Nor does the batch wait long for a row, such as a join token that another replica
	// is spending. And its statements are planned once, whatever the number of rows.
	const settings = `SELECT set_config('lock_timeout', $1, TRUE), set_config('plan_cache_mode', 'force_generic_plan', TRUE)`
	if err := tx.run(ctx, settings, "100ms"); err != nil {
		return nil, err
	}
	locked, err := all(ctx, tx.Reader, single[identity.UUID], `SELECT id FROM unnest(CAST($1 AS TEXT[])) AS id
		WHERE pg_try_advisory_xact_lock(hashtextextended($2 || id, 0))`, players, lockPrefix)
	return slices.DeleteFunc(logins, func(l Login) bool { return !slices.Contains(locked, l.Session.Player.ID) }), err
}

// spendUsualJoins returns the logins whose join tokens it has spent.
func (tx *Tx) spendUsualJoins(ctx context.Context, logins []Login) ([]Login, error) {
	rows, err := jsonRows(logins, func(l Login) []any { return []any{l.Session.JoinID, l.JoinEnd, l.Session.Player.ID, l.Day, l.Usual} })
	if err != nil {
		return nil, err
	}
	// Subqueries for one value always use the index, even in a plan made for an empty table.
	spent, err := all(ctx, tx.Reader, single[string], `INSERT INTO spent_joins (id, expires_at)
		SELECT value ->> 0, CAST(value ->> 1 AS BIGINT) FROM `+tx.eachRow("$1")+`
		WHERE (SELECT 1 FROM bans WHERE player_id = value ->> 2) IS NULL
		AND COALESCE((SELECT mod_sessions FROM players p WHERE p.id = value ->> 2 AND counted_day = CAST(value ->> 3 AS BIGINT)), 0) < CAST(value ->> 4 AS BIGINT)
		ON CONFLICT DO NOTHING RETURNING id`, rows)
	return slices.DeleteFunc(logins, func(l Login) bool { return !slices.Contains(spent, l.Session.JoinID) }), err
}

// insertLogins does what [Tx.RecordSignIn], [Tx.CountSession] and [Tx.InsertSession] do for one.
func (tx *Tx) insertLogins(ctx context.Context, logins []Login) error {
	players, err := jsonRows(logins, func(l Login) []any {
		p := l.Session.Player
		return []any{p.ID, p.Name, strings.ToLower(p.Name), l.Session.CreatedAt, l.Day}
	})
	if err != nil {
		return err
	}
	err = tx.run(ctx, `INSERT INTO players (id, name, name_key, created_at, last_sign_in_at, counted_day, mod_sessions)
		SELECT value ->> 0, value ->> 1, value ->> 2, CAST(value ->> 3 AS BIGINT), CAST(value ->> 3 AS BIGINT), CAST(value ->> 4 AS BIGINT), 1
		FROM `+tx.eachRow("$1")+` WHERE TRUE
		ON CONFLICT (id) DO UPDATE SET name = excluded.name, name_key = excluded.name_key, last_sign_in_at = excluded.last_sign_in_at,
		counted_day = excluded.counted_day,
		mod_sessions = 1 + CASE players.counted_day WHEN excluded.counted_day THEN players.mod_sessions ELSE 0 END,
		browser_sessions = CASE players.counted_day WHEN excluded.counted_day THEN players.browser_sessions ELSE 0 END`, players)
	if err != nil {
		return err
	}
	sessions, err := jsonRows(logins, func(l Login) []any {
		s := l.Session
		return []any{s.ID, s.Player.ID, s.Player.Name, s.Method, s.Scopes, s.CreatedAt, s.ExpiresAt, s.IP, s.UserAgent, s.JoinID, s.ServerID}
	})
	if err != nil {
		return err
	}
	return tx.run(ctx, `INSERT INTO sessions (`+sessionFields+`)
		SELECT value ->> 0, value ->> 1, value ->> 2, value ->> 3, value ->> 4, CAST(value ->> 5 AS BIGINT), CAST(value ->> 6 AS BIGINT), FALSE,
		value ->> 7, value ->> 8, value ->> 9, value ->> 10, '', '', '', 0, '', '' FROM `+tx.eachRow("$1"), sessions)
}
