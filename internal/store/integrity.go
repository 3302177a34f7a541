package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	sqlitedriver "modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"
)

// ErrDamaged says that a SQLite file's pages do not fit together.
var ErrDamaged = errors.New("the file is damaged")

// CheckIntegrity reads a whole SQLite file, and compares each index with its table. It holds
// up no writer, and takes as long as ctx allows. PostgreSQL and a missing file pass.
func CheckIntegrity(ctx context.Context, dsn string) error {
	if IsPostgres(dsn) {
		return nil
	}
	if _, err := os.Stat(dsn); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	// Each row is looked up in each index, so a cache that holds more of them saves much time.
	reads, err := openPool(dsn, 1, "query_only(1)", "cache_size(-32000)")
	if err != nil {
		return err
	}
	defer reads.pool.Close()
	var verdict string
	err = reads.pool.QueryRowContext(ctx, `PRAGMA integrity_check(1)`).Scan(&verdict) // the first fault is enough
	if isMalformed(err) {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if err != nil {
		return fmt.Errorf("cannot check the file for damage: %w", err)
	}
	if verdict != "ok" {
		return fmt.Errorf("%w: %s", ErrDamaged, strings.TrimPrefix(verdict, "*** in database main ***\n"))
	}
	return requireFormat(ctx, reads.pool)
}

// isMalformed reports whether SQLite gave up on a file for what is in it.
func isMalformed(err error) bool {
	cause, ok := errors.AsType[*sqlitedriver.Error](err)
	if !ok {
		return false
	}
	code := cause.Code() & 0xff
	return code == sqlitelib.SQLITE_CORRUPT || code == sqlitelib.SQLITE_NOTADB
}

// RequireSound keeps a damaged file from being saved or copied, which can succeed and lose rows.
func (db *DB) RequireSound(ctx context.Context) error {
	if db.postgres {
		return nil
	}
	if err := CheckIntegrity(ctx, db.path); err != nil {
		return db.explainDamage(err)
	}
	return nil
}

func (db *DB) explainDamage(err error) error {
	return fmt.Errorf("%s: %w; keep your older backups, and run `irondoor doctor`", db.path, err)
}

// requireFormat refuses a file that has Irondoor's tables and no record of their format, as rows saved from a damaged one can.
func requireFormat(ctx context.Context, pool *sql.DB) error {
	var tables, formats int
	err := pool.QueryRowContext(ctx, `SELECT COUNT(*) FROM sqlite_schema WHERE name IN ('schema_versions', 'signing_keys')`).Scan(&tables)
	if err != nil {
		return err
	}
	if tables < 2 {
		return nil
	}
	if err := pool.QueryRowContext(ctx, `SELECT COUNT(*) FROM schema_versions`).Scan(&formats); err != nil {
		return err
	}
	if formats == 0 {
		return fmt.Errorf("%w: it has lost the record of its format", ErrDamaged)
	}
	return nil
}
