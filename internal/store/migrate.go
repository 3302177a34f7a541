package store

import (
	"bytes"
	"context"
	"embed"
	"fmt"
	"io/fs"
	"time"
)

// A released migration is never edited: add a file. The number of files is
// the format version.
//
//go:embed migrations/*.sql
var migrations embed.FS

// migrate applies the missing migrations in one transaction, under a lock, so
// that replicas may start together and a failure changes nothing.
func (db *DB) migrate(ctx context.Context, source fs.FS) error {
	files, err := fs.Glob(source, "migrations/*.sql")
	if err != nil {
		return err
	}
	if err := db.backUpBeforeMigrating(ctx, len(files)); err != nil {
		return err
	}
	return db.write(ctx, func(ctx context.Context, tx *Tx) error {
		if err := tx.Lock(ctx, "schema"); err != nil {
			return err
		}
		if err := tx.run(ctx, `CREATE TABLE IF NOT EXISTS schema_versions (version BIGINT PRIMARY KEY)`); err != nil {
			return err
		}
		version, err := tx.version(ctx)
		if err != nil {
			return err
		}
		if version > len(files) {
			return errNewer(version, len(files))
		}
		for ; version < len(files); version++ {
			script, err := fs.ReadFile(source, files[version])
			if err != nil {
				return err
			}
			if !db.postgres {
				script = bytes.ReplaceAll(script, []byte("-- sqlite:"), nil)
			}
			if _, err := tx.conn.exec(ctx, string(script)); err != nil {
				return fmt.Errorf("cannot bring the database to format %d, so it is unchanged: %w", version+1, err)
			}
			if err := tx.run(ctx, `INSERT INTO schema_versions (version) VALUES ($1)`, version+1); err != nil {
				return err
			}
		}
		return nil
	})
}

func (db *DB) backUpBeforeMigrating(ctx context.Context, latest int) error {
	if db.postgres {
		return nil
	}
	version, err := db.Version(ctx)
	if err != nil || version == 0 || version >= latest {
		return err
	}
	db.backup = fmt.Sprintf("%s.format-%d.%s.bak", db.path, version, time.Now().UTC().Format("20060102-150405.000"))
	if err := db.Backup(ctx, db.backup); err != nil {
		return fmt.Errorf("cannot back the database up before its upgrade, so it is unchanged: %w", err)
	}
	return nil
}

// UpgradeBackup names the file that Open saved a SQLite database to before it
// changed the format, or is empty.
func (db *DB) UpgradeBackup() string { return db.backup }

func errNewer(found, known int) error {
	return fmt.Errorf("the database has format %d, which is newer than this Irondoor's %d: "+
		"run the newer release, or restore a backup from before the upgrade", found, known)
}

func (db *DB) requireCurrent(ctx context.Context) error {
	files, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return err
	}
	version, err := db.Version(ctx)
	switch {
	case isMalformed(err):
		return db.explainDamage(ErrDamaged)
	case err != nil:
		return err
	case version == 0:
		return ErrNoDatabase
	case version > len(files):
		return errNewer(version, len(files))
	case version < len(files):
		return fmt.Errorf("the database has the older format %d: start this release's server once, which upgrades it", version)
	}
	return nil
}

// Version returns the database's format version, which is 0 for an empty one.
func (db *DB) Version(ctx context.Context) (int, error) {
	query := `SELECT 1 FROM sqlite_schema WHERE name = 'schema_versions'`
	if db.postgres {
		query = `SELECT 1 WHERE to_regclass('schema_versions') IS NOT NULL`
	}
	if made, err := db.exists(ctx, query); !made {
		return 0, err
	}
	return db.version(ctx)
}

func (r Reader) version(ctx context.Context) (int, error) {
	version, err := r.count(ctx, `SELECT COALESCE(MAX(version), 0) FROM schema_versions`)
	return int(version), err
}
