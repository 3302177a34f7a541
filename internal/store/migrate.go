package store

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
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
	return db.write(ctx, func(ctx context.Context, tx *Tx) error {
		if err := tx.Lock(ctx, "schema"); err != nil {
			return err
		}
		if err := tx.run(ctx, `CREATE TABLE IF NOT EXISTS schema_versions (version BIGINT PRIMARY KEY)`); err != nil {
			return err
		}
		version, err := tx.Version(ctx)
		if err != nil {
			return err
		}
		if version > len(files) {
			return fmt.Errorf("the database has format %d, which is newer than this Irondoor's %d: "+
				"run the newer release, or restore a backup from before the upgrade", version, len(files))
		}
		for ; version < len(files); version++ {
			script, err := fs.ReadFile(source, files[version])
			if err != nil {
				return err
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

// Version returns the database's format version.
func (r Reader) Version(ctx context.Context) (int, error) {
	version, err := r.count(ctx, `SELECT COALESCE(MAX(version), 0) FROM schema_versions`)
	return int(version), err
}
