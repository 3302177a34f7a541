package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// postgresVariable holds the postgres:// URL of a user who may create databases.
const postgresVariable = "IRONDOOR_TEST_POSTGRES"

// newDatabase returns a --database value for an empty database, and a function
// that drops it. A SQLite file goes when dir does.
func newDatabase(engine, dir string) (dsn string, drop func(), err error) {
	name := "irondoor_bench_" + strings.ToLower(rand.Text())
	if engine == "sqlite" {
		return filepath.Join(dir, name+".db"), func() {}, nil
	}

	server := os.Getenv(postgresVariable)
	address, err := url.Parse(server)
	if err != nil || !strings.HasPrefix(address.Scheme, "postgres") {
		return "", nil, errors.New(postgresVariable + " must be a postgres:// URL")
	}
	if err := administer(server, "CREATE DATABASE "+name); err != nil {
		return "", nil, fmt.Errorf("create a database at %s: %w", postgresVariable, err)
	}
	address.Path = "/" + name
	return address.String(), func() {
		if err := administer(server, "DROP DATABASE "+name+" WITH (FORCE)"); err != nil {
			fmt.Fprintf(os.Stderr, "database %s is left behind: %v\n", name, err)
		}
	}, nil
}

// administer takes no context, because it also cleans up after an interrupt.
func administer(server, statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, server)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, statement)
	return errors.Join(err, conn.Close(ctx))
}
