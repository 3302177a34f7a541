// Package storetest gives a test an empty database of its own. Call [Each] to run
// one test on every engine, or [SQLite] or [Postgres] for a single one.
// [NewCluster] and [Bouncer] run real servers for tests of faults.
package storetest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// serverVariable holds the postgres:// URL of a user who may create databases.
const serverVariable = "IRONDOOR_TEST_POSTGRES"

// Each runs test as the subtests "sqlite" and "postgres". The dsn is a value
// for IRONDOOR_DATABASE. The subtests are parallel only if test makes them so.
func Each(t *testing.T, test func(t *testing.T, dsn string)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) { test(t, SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, Postgres(t)) })
}

// SQLite returns the path of a file that does not exist yet.
func SQLite(t testing.TB) string {
	t.Helper()
	return filepath.Join(t.TempDir(), "irondoor.db")
}

// Postgres returns the URL of a new database, which is dropped when the test
// ends. Without a server the test is skipped, except in CI, where it fails.
func Postgres(t testing.TB) string {
	t.Helper()
	server := setting(t, serverVariable)
	dsn, err := url.Parse(server)
	if err != nil || (dsn.Scheme != "postgres" && dsn.Scheme != "postgresql") {
		t.Fatalf("%s must be a postgres:// URL", serverVariable)
	}

	name := "irondoor_test_" + strings.ToLower(rand.Text())
	execute(t, server, "CREATE DATABASE "+name)
	// FORCE, because a killed server's connections may still be open.
	t.Cleanup(func() { execute(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })

	dsn.Path = "/" + name
	return dsn.String()
}

// setting returns a variable that `make test` sets.
func setting(t testing.TB, name string) string {
	t.Helper()
	value := os.Getenv(name)
	if value == "" {
		advice := name + " is not set: run `make test`"
		if os.Getenv("CI") != "" {
			t.Fatal(advice)
		}
		t.Skip(advice)
	}
	return value
}

func execute(t testing.TB, server, statement string) {
	t.Helper()
	// Not t.Context, which has ended by the time cleanups run.
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, server)
	if err != nil {
		t.Fatalf("connect to %s: %v", serverVariable, err)
	}
	defer func() { _ = conn.Close(ctx) }()
	if _, err := conn.Exec(ctx, statement); err != nil {
		t.Fatalf("%s: %v", statement, err)
	}
}
