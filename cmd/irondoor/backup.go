package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/store"
)

type backupCmd struct {
	databaseFlags
	File string `arg:"" help:"A file that does not exist yet."`
}

func (*backupCmd) Help() string {
	return "The file is a whole database, private keys included. To restore it, stop the server, " +
		"move the old database away with its -wal and -shm files, and put the backup in its place.\n\n" + example("backup irondoor-monday.db")
}

func (c *backupCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(db *store.DB) error {
		if err := db.Backup(ctx, c.File); err != nil {
			return err
		}
		out.say("Saved to %s.", c.File)
		return nil
	})
}

type copyCmd struct {
	databaseFlags
	Target string `arg:"" help:"An empty database: a postgres:// URL, or a new SQLite file."`
}

func (*copyCmd) Help() string {
	return "Stop the server first: what it writes after the copy has begun stays behind. Every token still works on the copy.\n\n" +
		example("copy postgres://irondoor@db.example.org/irondoor")
}

func (c *copyCmd) Run(ctx context.Context, out *console) error {
	if c.Target == "" {
		return errors.New("the target is empty: name a postgres:// URL or a new file")
	}
	to, err := config.Settings{Database: c.Target}.Resolve()
	if err != nil {
		return fmt.Errorf("the target is written like IRONDOOR_DATABASE, and %w", err)
	}
	return c.with(ctx, func(source *store.DB) error {
		if err := source.RequireSound(ctx); err != nil {
			return err
		}
		before, err := source.Activity(ctx)
		if err != nil {
			return err
		}
		fill := func(dsn string) error {
			target, err := openTarget(ctx, dsn)
			if err != nil {
				return fmt.Errorf("cannot use the target %s: %w", to.DatabaseName(), err)
			}
			return errors.Join(source.CopyTo(ctx, target, progress(out)), target.Close())
		}
		if err := wholeOrAbsent(to.Database, fill); err != nil {
			return err
		}
		if after, err := source.Activity(ctx); err != nil || after != before {
			out.note("A server used the source during the copy, and its newest sign-ins and logouts stayed behind. To move for good, stop it and copy again.")
		}
		out.say("Copied to %s. Point IRONDOOR_DATABASE at it, and keep the other settings.", to.DatabaseName())
		return nil
	})
}

// wholeOrAbsent lets a new SQLite file appear only once fill has succeeded. Any
// other database is filled in place.
func wholeOrAbsent(dsn string, fill func(dsn string) error) error {
	absent := func() bool {
		_, err := os.Lstat(dsn)
		return errors.Is(err, fs.ErrNotExist)
	}
	if store.IsPostgres(dsn) || !absent() {
		return fill(dsn)
	}
	folder, err := os.MkdirTemp(filepath.Dir(dsn), scratchPattern)
	if err != nil {
		return fmt.Errorf("cannot use the target %s: %w", dsn, errors.Unwrap(err))
	}
	defer os.RemoveAll(folder)
	partial := filepath.Join(folder, "partial.db")
	if err := fill(partial); err != nil {
		return err
	}
	// Closing folds the journal into the file, unless the disk is full.
	if _, err := os.Lstat(partial + "-wal"); err == nil {
		return fmt.Errorf("cannot finish writing %s: see that its disk has room", dsn)
	}
	if !absent() {
		return fmt.Errorf("%s has appeared during the copy, and a copy overwrites nothing", dsn)
	}
	// SQLite would replay a deleted database's journal into the new one.
	if err := os.Remove(dsn + "-wal"); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.Rename(partial, dsn); err != nil {
		return err
	}
	if parent, err := os.Open(filepath.Dir(dsn)); err == nil {
		_ = parent.Sync() // not every system can
		_ = parent.Close()
	}
	return nil
}

// openTarget never upgrades a database that turns out to be in use.
func openTarget(ctx context.Context, dsn string) (*store.DB, error) {
	db, err := store.OpenExisting(ctx, dsn)
	if errors.Is(err, store.ErrNoDatabase) {
		return store.Open(ctx, dsn)
	}
	return db, err
}

// progress prints each finished table, and a long one's state every second.
func progress(out *console) store.Progress {
	last := time.Now()
	return func(table string, done, total int64) {
		if done == total || time.Since(last) > time.Second {
			out.note("%-16s %d of %d rows", table, done, total)
			last = time.Now()
		}
	}
}
