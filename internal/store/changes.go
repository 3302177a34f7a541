package store

import (
	"context"
	"slices"
)

// Subject names what a change makes stale: a player or a service by its id, or
// Everything.
type Subject string

// Everything is the subject of a change to the keys or to all sessions.
const Everything Subject = "*"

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
		if err := tx.run(ctx, `INSERT INTO changes (seq, subject) VALUES ($1, $2)`, seq, subject); err != nil {
			return err
		}
		if err := tx.run(ctx, `DELETE FROM changes WHERE seq <= $1`, seq-keptChanges); err != nil {
			return err
		}
	}
	return nil
}

// LastChange returns the number of the newest change.
func (r Reader) LastChange(ctx context.Context) (int64, error) {
	return r.count(ctx, `SELECT seq FROM change_counter`)
}

// ChangesSince returns the subjects of the changes after number seen, and the
// number to pass next time.
func (r Reader) ChangesSince(ctx context.Context, seen int64) ([]Subject, int64, error) {
	last, err := r.LastChange(ctx)
	if err != nil || last == seen {
		return nil, seen, err
	}
	subjects, err := all(ctx, r, single[Subject], `SELECT subject FROM changes WHERE seq > $1 AND seq <= $2`, seen, last)
	if err != nil {
		return nil, seen, err
	}
	if int64(len(subjects)) != last-seen { // too far behind, or the database was restored
		return []Subject{Everything}, last, nil
	}
	return subjects, last, nil
}
