package store

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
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
// its Write returns. Other processes' changes arrive through ChangesSince.
func (db *DB) OnChange(notify func(Subject)) { db.onChange.Store(&notify) }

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

// Position is a place in the list of changes. Its random mark tells a change
// from another that took its number after a failover or a restore.
type Position struct {
	seq  int64
	mark string
}

// ErrStandby says that the database's address leads to a standby, which takes
// no writes and may lack the latest changes.
var ErrStandby = errors.New("it is a read-only standby, not the primary")

// LastChange returns the position of the newest change.
func (r Reader) LastChange(ctx context.Context) (Position, error) {
	last, _, err := r.head(ctx, "FALSE")
	return last, err
}

// head asks in one statement, so that both answers come from one server.
func (r Reader) head(ctx context.Context, isStandby string) (last Position, standby bool, err error) {
	err = r.conn.query(ctx, `SELECT n.seq, COALESCE(c.mark, ''), `+isStandby+`
		FROM change_counter n LEFT JOIN changes c ON c.seq = n.seq`, nil,
		func(rows row) error { return rows.Scan(&last.seq, &last.mark, &standby) })
	return last, standby, trouble(err)
}

// primaryHead is LastChange that refuses a standby's answer.
func (db *DB) primaryHead(ctx context.Context, r Reader) (Position, error) {
	server, ok := db.engine.(*postgres)
	if !ok {
		return r.LastChange(ctx)
	}
	last, standby, err := r.head(ctx, "pg_is_in_recovery()")
	if err == nil && standby {
		server.reconnect()
		return Position{}, trouble(ErrStandby)
	}
	return last, err
}

// Ready returns an error unless the database answers and is not a standby.
func (db *DB) Ready(ctx context.Context) error {
	_, err := db.primaryHead(ctx, db.Reader)
	return err
}

// ChangesSince returns the subjects of the changes after seen, and the position
// to pass next time. It does not wait behind requests.
func (db *DB) ChangesSince(ctx context.Context, seen Position) ([]Subject, Position, error) {
	r := db.Reserved()
	last, err := db.primaryHead(ctx, r)
	if err != nil || last == seen {
		return nil, seen, err
	}
	subjects, err := all(ctx, r, single[Subject], `SELECT subject FROM changes WHERE seq > $1 AND seq <= $2
		AND COALESCE((SELECT mark FROM changes WHERE seq = $1), '') = $3`, seen.seq, last.seq, seen.mark)
	if err != nil {
		return nil, seen, err
	}
	if len(subjects) == 0 || int64(len(subjects)) != last.seq-seen.seq { // too far behind, or history was rewritten
		return []Subject{Everything}, last, nil
	}
	return subjects, last, nil
}
