package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Backup writes one moment of a SQLite database to a new file, while others go
// on using it. The file appears only once it is whole, and a damaged database is refused.
func (db *DB) Backup(ctx context.Context, path string) error {
	if db.postgres {
		return errors.New("backup is for SQLite: save PostgreSQL with pg_dump, or into a SQLite file with `irondoor copy FILE`")
	}
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s exists already or cannot be reached, and a backup overwrites nothing", path)
	}
	if err := db.RequireSound(ctx); err != nil {
		return err
	}
	partial, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-*") // for its owner only
	if err != nil {
		return err
	}
	defer os.Remove(partial.Name())
	source, err := openPool(db.path, 1)
	if err != nil {
		return errors.Join(err, partial.Close())
	}
	target, err := filepath.Abs(partial.Name()) // so that no name reads as a URI
	if err == nil {
		_, err = source.pool.ExecContext(ctx, `VACUUM INTO $1`, target)
	}
	if err = errors.Join(err, source.pool.Close(), partial.Sync(), partial.Close()); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	if err := os.Rename(partial.Name(), path); err != nil {
		return err
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync() // not every system can
		_ = folder.Close()
	}
	return nil
}
