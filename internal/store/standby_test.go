//go:build unix

package store

import (
	"errors"
	"testing"
	"time"

	"irondoor/internal/store/storetest"
)

func TestAStandbyIsReadButNotFollowed(t *testing.T) {
	t.Parallel()
	primary := storetest.NewCluster(t)
	if err := open(t, primary.DSN).Ready(t.Context()); err != nil {
		t.Fatal(err)
	}
	dsn := primary.Standby().DSN
	db, err := OpenExisting(t.Context(), dsn)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	found, err := Inspect(t.Context(), dsn, time.Now)
	if err != nil {
		t.Fatal(err)
	}
	_, _, err = db.ChangesSince(t.Context(), Position{})
	for name, err := range map[string]error{"Inspect": found.Unwritable, "ChangesSince": err, "Ready": db.Ready(t.Context())} {
		if !errors.Is(err, ErrStandby) {
			t.Errorf("%s says %v", name, err)
		}
	}
	if server, ok := db.engine.(*postgres); !ok || server.pool.Stats().OpenConnections+server.spare.Stats().OpenConnections != 0 {
		t.Error("connections to the standby were kept")
	}
}
