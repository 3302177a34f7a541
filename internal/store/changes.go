package store

import (
	"context"
	"crypto/rand"
	"slices"

	"irondoor/internal/identity"
)

// Subject names what a change makes stale: a player or a service by its id, or
// Everything.
type Subject string

// Everything is the subject of a change to the keys or to all sessions.
const Everything Subject = "*"

// AnySite is the subject of a change to a service with a gate.
const AnySite Subject = "site"

// Suffix is the part of a subject that replicas go by. It is too short to
// identify a player, so it is all that an erasure leaves in the list of changes.
func (s Subject) Suffix() Subject { return s[max(0, len(s)-4):] }

// A replica that is further behind than this forgets everything instead.
const keptChanges = 10_000

// OnChange has notify called for each change that this process commits, before
// its Write returns, and with Everything once another server answers. Other
// processes' changes arrive through ChangesSince.
func (db *DB) OnChange(notify func(Subject)) { db.onChange.Store(&notify) }

func (db *DB) notify(subject Subject) {
	if notify := db.onChange.Load(); notify != nil {
		(*notify)(subject)
	}
}

func (tx *Tx) change(subject Subject) {
	if !slices.Contains(tx.changed, subject) {
		tx.changed = append(tx.changed, subject)
	}
}

// publishChanges comes last in a transaction, so that the counter's lock is
// held briefly and is never part of a deadlock.
func (tx *Tx) publishChanges(ctx context.Context) error {
	for _, subject := range tx.changed {
		seq, err := tx.count(ctx, `UPDATE change_counter SET seq = seq + 1 RETURNING seq`)
		if err != nil {
			return err
		}
		if err := tx.run(ctx, `INSERT INTO changes (seq, subject, mark) VALUES ($1, $2, $3)`, seq, subject, rand.Text()); err != nil {
			return err
		}
		if err := tx.run(ctx, `DELETE FROM changes WHERE seq <= $1`, seq-keptChanges); err != nil {
			return err
		}
	}
	return nil
}

// Position is a place in the list of changes. Its zero value is the beginning.
type Position struct {
	seq  int64
	mark string // random, to tell a change from another that took its number
	era  era
}

// era is a stretch of time in which the database has lost no write. The list of changes
// cannot show every loss, since a sign-in adds nothing to it.
type era struct {
	history  string // as [DB.History] returns it
	switches int64  // the address may have led to another primary and back between two polls
}

// postgresHistory changes with each event that can lose writes. A failover or a restart changes
// the start time. Recovery after the crash of one process keeps that, but resets the statistics.
// A restore makes a new database, or writes every row again in a new transaction.
const postgresHistory = `concat_ws(' ',
	EXTRACT(EPOCH FROM pg_postmaster_start_time()),
	(SELECT EXTRACT(EPOCH FROM stats_reset) FROM pg_stat_bgwriter),
	(SELECT oid FROM pg_database WHERE datname = current_database()),
	(SELECT xmin FROM schema_versions WHERE version = 1))`

// History is a text that changes whenever PostgreSQL may have lost writes. It is the
// same on every replica, and as recent as the last call of ChangesSince.
func (db *DB) History() string {
	history := db.history.Load()
	if history == nil || *history == "" {
		return ""
	}
	return identity.Digest("history", *history)
}

// LastChange returns the position of the newest change.
func (db *DB) LastChange(ctx context.Context) (Position, error) {
	var last Position
	history := `''` // SQLite has no failover, and is restored only while no server runs
	if server, ok := db.engine.(*postgres); ok {
		history, last.era.switches = postgresHistory, server.switches.Load()
	}
	err := db.Reserved().conn.query(ctx, `SELECT n.seq, COALESCE(c.mark, ''), `+history+`
		FROM change_counter n LEFT JOIN changes c ON c.seq = n.seq`, nil,
		func(rows row) error { return rows.Scan(&last.seq, &last.mark, &last.era.history) })
	if err != nil {
		return Position{}, trouble(err)
	}
	db.history.Store(&last.era.history)
	return last, nil
}

// Ready returns an error unless the database answers and is not a standby.
func (db *DB) Ready(ctx context.Context) error {
	_, err := Reader{db.shedder}.count(ctx, `SELECT seq FROM change_counter`)
	return err
}

// ChangesSince returns the subjects of the changes after seen, and the position
// to pass next time. It does not wait behind requests.
func (db *DB) ChangesSince(ctx context.Context, seen Position) ([]Subject, Position, error) {
	last, err := db.LastChange(ctx)
	if err != nil {
		return nil, seen, err
	}
	if last == seen {
		return nil, seen, nil
	}
	if last.era != seen.era && seen != (Position{}) {
		return []Subject{Everything}, last, nil
	}
	subjects, err := all(ctx, db.Reserved(), single[Subject], `SELECT subject FROM changes WHERE seq > $1 AND seq <= $2
		AND COALESCE((SELECT mark FROM changes WHERE seq = $1), '') = $3`, seen.seq, last.seq, seen.mark)
	if err != nil {
		return nil, seen, err
	}
	if len(subjects) == 0 || int64(len(subjects)) != last.seq-seen.seq { // too far behind, or history was rewritten
		return []Subject{Everything}, last, nil
	}
	return subjects, last, nil
}
