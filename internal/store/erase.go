package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"os"
	"slices"
	"time"

	"irondoor/internal/identity"
)

// erasure is what happens to the rows of one table that belong to a player.
type erasure struct{ table, statement, whose string }

func erasures() []erasure {
	const ofPlayer = `player_id = $1`
	return []erasure{
		{"refresh_tokens", `DELETE FROM refresh_tokens`, ofPlayer},
		{"oauth_codes", `DELETE FROM oauth_codes`, ofPlayer},
		{"tickets", `DELETE FROM tickets`, ofPlayer},
		{"audit", `UPDATE audit SET detail = '', owner_id = ''`, `owner_id = $1 AND owner_id <> ''`},
		{"audit", `UPDATE audit SET actor_id = '` + string(identity.Erased) + `'`, `actor_id = $1`},
		{"sessions", `DELETE FROM sessions`, ofPlayer},
	}
}

// ErasePlayer deletes all that is stored of a player, except what others wrote
// about them: a ban, the admins' log, services' lists, and the game's own lists. Before each step,
// allow may refuse. The work goes on if the caller stops waiting.
func (db *DB) ErasePlayer(ctx context.Context, id identity.UUID, now func() time.Time, allow func(context.Context, Reader) error) error {
	ctx = context.WithoutCancel(ctx)
	if err := allow(ctx, db.Reader); err != nil {
		return err
	}
	// Sessions are ended before they are deleted, so that their services hear of it.
	endRest := func(ctx context.Context, tx *Tx, _ int64) error {
		_, err := tx.EndPlayerSessions(ctx, id, now())
		return err
	}
	if err := db.EndingPlayer(ctx, id, "", now, endRest); err != nil {
		return err
	}
	for _, e := range erasures() {
		if err := db.eraseAhead(ctx, id, e); err != nil {
			return err
		}
	}
	err := db.Write(ctx, underLock(id, func(ctx context.Context, tx *Tx) error {
		if err := cmp.Or(allow(ctx, tx.Reader), endRest(ctx, tx, 0)); err != nil {
			return err
		}
		return tx.ErasePlayer(ctx, id)
	}))
	if err == nil {
		_ = db.Scrub(ctx) // the janitor tries again, and reports a failure
	}
	return err
}

// eraseAhead works in batches while a table has many of the player's rows.
func (db *DB) eraseAhead(ctx context.Context, id identity.UUID, e erasure) error {
	rows := ` FROM ` + e.table + ` WHERE ` + e.whose
	for {
		if many, err := db.exists(ctx, `SELECT 1`+rows+` LIMIT 1 OFFSET $2`, id, rangeSize); !many {
			return err
		}
		_, err := db.writeBatch(ctx, func(ctx context.Context, tx *Tx) (int64, error) {
			tx.change(Subject(id))
			return tx.affect(ctx, e.statement+` WHERE id IN (SELECT id`+rows+` LIMIT $2)`, id, rangeSize)
		})
		if err != nil {
			return err
		}
	}
}

// ErasePlayer is the last step of [DB.ErasePlayer], which is all of it for a player with few rows.
func (tx *Tx) ErasePlayer(ctx context.Context, id identity.UUID) error {
	if err := tx.leaveGroups(ctx, id); err != nil {
		return err
	}
	for _, e := range erasures() {
		if err := tx.run(ctx, e.statement+` WHERE `+e.whose, id); err != nil {
			return err
		}
	}
	_, known, err := tx.Player(ctx, id)
	if err != nil {
		return err
	}
	err = tx.runEach(ctx, string(id),
		`DELETE FROM grants WHERE player_id = $1`,
		`UPDATE slugs SET owner_id = '`+string(identity.Erased)+`' WHERE owner_id = $1`,
		`DELETE FROM players WHERE id = $1`)
	if err != nil {
		return err
	}
	suffix := Subject(id).Suffix()
	tx.changed = slices.DeleteFunc(tx.changed, func(s Subject) bool { return s == Subject(id) }) // noted earlier in this transaction
	tx.change(suffix)
	if err := tx.run(ctx, `UPDATE changes SET subject = $1 WHERE subject = $2`, suffix, id); err != nil || tx.postgres || !known {
		return err
	}
	return tx.PutSetting(ctx, settingUnscrubbed, identity.NewID())
}

// settingUnscrubbed is set while erased rows may still be readable in a SQLite file.
const settingUnscrubbed StoredSetting = "unscrubbed"

// awaitingNotices is its value while only logout notices name erased players.
const awaitingNotices = "notices"

// A larger file is not rewritten, since that would hold up sign-ins.
const maxRewrittenFile = 16 << 20

// Scrub removes the last copies of erased rows from a SQLite database, if there
// are any. SQLite zeroes a row that it deletes, but the journal holds older
// pages, and a page can hold stray bytes of a row that once moved out of it.
func (db *DB) Scrub(ctx context.Context) error {
	if db.postgres {
		return nil
	}
	db.scrubbing.Lock()
	defer db.scrubbing.Unlock()
	mark, err := db.Setting(ctx, settingUnscrubbed)
	if err != nil || mark == "" {
		return err
	}
	// A notice outlives its player, so the file is scrubbed once more when the last one is gone.
	named, err := db.exists(ctx, `SELECT 1 FROM logout_notices n WHERE NOT EXISTS (SELECT 1 FROM players p WHERE p.id = n.player_id) LIMIT 1`)
	if err != nil || named && mark == awaitingNotices {
		return err
	}
	own, err := openPool(db.path, 1, "synchronous(FULL)", "temp_store(MEMORY)")
	if err != nil {
		return err
	}
	if err := errors.Join(scrubFile(ctx, own.pool, db.path), own.pool.Close()); err != nil {
		return err
	}
	return db.Write(ctx, func(ctx context.Context, tx *Tx) error {
		if named {
			return tx.run(ctx, `UPDATE meta SET value = $3 WHERE name = $1 AND value = $2`, settingUnscrubbed, mark, awaitingNotices)
		}
		return tx.run(ctx, `DELETE FROM meta WHERE name = $1 AND value = $2`, settingUnscrubbed, mark)
	})
}

func scrubFile(ctx context.Context, pool *sql.DB, path string) error {
	// Writes wait while this waits for readers, so it gives up soon.
	if _, err := pool.ExecContext(ctx, `PRAGMA busy_timeout = 250`); err != nil {
		return err
	}
	if err := emptyJournal(ctx, pool); err != nil {
		return err
	}
	if info, err := os.Stat(path); err != nil || info.Size() > maxRewrittenFile {
		return err
	}
	if _, err := pool.ExecContext(ctx, `VACUUM`); err != nil {
		return err
	}
	return emptyJournal(ctx, pool)
}

func emptyJournal(ctx context.Context, pool *sql.DB) error {
	var busy, pages, moved int
	err := pool.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &pages, &moved)
	if err == nil && busy != 0 {
		return errors.New("the journal still holds erased rows, as it is being read")
	}
	return err
}
