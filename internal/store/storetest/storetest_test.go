package storetest

import (
	"errors"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

func TestPostgresDatabaseIsDroppedAfterItsTest(t *testing.T) {
	kept := Postgres(t)
	var dropped string
	t.Run("owner", func(t *testing.T) { dropped = Postgres(t) })

	const unknownDatabase = "3D000"
	_, err := pgx.Connect(t.Context(), dropped)
	if cause, ok := errors.AsType[*pgconn.PgError](err); !ok || cause.Code != unknownDatabase {
		t.Errorf("connecting after the test ended: %v, want an unknown database", err)
	}

	conn, err := pgx.Connect(t.Context(), kept)
	if err != nil {
		t.Fatalf("the running test lost its database: %v", err)
	}
	_ = conn.Close(t.Context())
}
