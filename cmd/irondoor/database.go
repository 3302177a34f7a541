package main

import (
	"context"
	"errors"
	"fmt"

	"irondoor/internal/config"
	"irondoor/internal/store"
)

// databaseFlags is for the commands that work on a server's database, whether
// or not the server is running.
type databaseFlags struct {
	Database     string `env:"IRONDOOR_DATABASE" placeholder:"FILE|URL" help:"A SQLite file or a postgres:// URL. Default: irondoor.db."`
	DatabaseFile string `env:"IRONDOOR_DATABASE_FILE" placeholder:"FILE" help:"A file that holds the database's URL."`
}

// with opens the database for the length of work.
func (f databaseFlags) with(ctx context.Context, work func(*store.DB) error) error {
	cfg, err := config.Settings{Database: f.Database, DatabaseFile: f.DatabaseFile}.Resolve()
	if err != nil {
		return err
	}
	db, err := store.OpenExisting(ctx, cfg.Database)
	if errors.Is(err, store.ErrNoDatabase) {
		return fmt.Errorf("there is no database at %s: name the server's with --database or IRONDOOR_DATABASE, or start the server once", cfg.DatabaseName())
	}
	if err != nil {
		return err
	}
	return errors.Join(work(db), db.Close())
}
