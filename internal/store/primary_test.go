//go:build unix

package store

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"irondoor/internal/store/storetest"
)

// pollPastBrokenConnections is ChangesSince for a server whose connections have ended unnoticed.
func pollPastBrokenConnections(t *testing.T, db *DB, seen Position) ([]Subject, Position) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; {
		subjects, last, err := db.ChangesSince(t.Context(), seen)
		if err == nil {
			return subjects, last
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

func TestEachWayToLoseWritesMakesEverythingStale(t *testing.T) {
	t.Parallel()
	cluster := storetest.NewCluster(t)
	db := open(t, cluster.DSN)
	_, seen := pollPastBrokenConnections(t, db, Position{})
	expect := func(event string, want ...Subject) {
		t.Helper()
		before := db.History()
		var got []Subject
		got, seen = pollPastBrokenConnections(t, db, seen)
		if !slices.Equal(got, want) {
			t.Errorf("after %s the changes are %v, want %v", event, got, want)
		}
		if changed := db.History() != before; changed != (len(want) > 0) {
			t.Errorf("after %s the history has changed: %v", event, changed)
		}
	}
	cluster.Exec(`VACUUM FREEZE`, `CHECKPOINT`)
	expect("upkeep")

	restore := cluster.Dump()
	restore()
	expect("a restore", Everything)

	crash := cluster.StallLog()
	crash()
	expect("the crash of one process", Everything)

	cluster.Stop() // it may come back from a copy of its folder
	cluster.Start()
	expect("a restart", Everything)
}

func TestACopyInTheDatabasesPlaceMakesEverythingStale(t *testing.T) {
	t.Parallel()
	cluster := storetest.NewCluster(t)
	cluster.Exec(`CREATE DATABASE live`)
	dsn := cluster.DSN + "&dbname=live"
	if err := open(t, dsn).Close(); err != nil {
		t.Fatal(err)
	}
	cluster.Exec(`CREATE DATABASE saved TEMPLATE live`)
	db := open(t, dsn)
	_, seen := pollPastBrokenConnections(t, db, Position{})
	cluster.Exec(`DROP DATABASE live WITH (FORCE)`, `ALTER DATABASE saved RENAME TO live`)
	if got, _ := pollPastBrokenConnections(t, db, seen); !slices.Equal(got, []Subject{Everything}) {
		t.Errorf("the changes are %v", got)
	}
}

func TestAVisitToAnotherPrimaryMakesEverythingStale(t *testing.T) {
	t.Parallel()
	db := open(t, storetest.Postgres(t))
	var told []Subject
	db.OnChange(func(s Subject) { told = append(told, s) })
	_, seen := pollPastBrokenConnections(t, db, Position{})
	const another = 1
	db.engine.(*postgres).noteServer(another)
	if !slices.Equal(told, []Subject{Everything}) {
		t.Errorf("before the next poll the changes are %v", told)
	}
	if got, _ := pollPastBrokenConnections(t, db, seen); !slices.Equal(got, []Subject{Everything}) {
		t.Errorf("back on the first server the changes are %v", got)
	}
}

func TestNoConnectionToAFormerPrimaryIsUsedAgain(t *testing.T) {
	t.Parallel()
	db := open(t, storetest.Postgres(t))
	server := db.engine.(*postgres)
	backendOf := func(r Reader) int64 {
		pid, err := r.count(t.Context(), `SELECT pg_backend_pid()`)
		if err != nil {
			t.Fatal(err)
		}
		return pid
	}
	backendOf(db.Reserved()) // which leaves that connection idle
	var busy int64
	write(t, db, func(_ context.Context, tx *Tx) error {
		const another = 1
		busy = backendOf(tx.Reader)
		server.noteServer(another)
		return nil
	})
	if server.spare.Stats().OpenConnections != 0 {
		t.Error("the idle connection was kept")
	}
	if backendOf(db.Reader) == busy {
		t.Error("the busy connection was used again")
	}
}

func TestATransactionThatOnlyReadsRefusesAStandby(t *testing.T) {
	t.Parallel()
	primary := storetest.NewCluster(t)
	open(t, primary.DSN)
	db, err := OpenExisting(t.Context(), primary.Standby().DSN)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	err = db.Write(t.Context(), func(ctx context.Context, tx *Tx) error {
		_, _, err := tx.Ban(ctx, steve)
		return err
	})
	if !errors.Is(err, ErrStandby) {
		t.Errorf("the transaction ended with %v", err)
	}
}
