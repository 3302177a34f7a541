package store

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store/storetest"
)

const (
	steve identity.UUID = "5627dd98-e6be-4c21-b8a8-e92344183641"
	alex  identity.UUID = "6ab43178-89fd-4905-97f6-0f67d9d76fd9"
)

var noon = time.Date(2026, 1, 18, 12, 0, 0, 0, time.UTC)

func open(t *testing.T, dsn string) *DB {
	t.Helper()
	db, err := Open(t.Context(), dsn)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func each(t *testing.T, test func(*testing.T, *DB)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, dsn string) { test(t, open(t, dsn)) })
}

func write(t *testing.T, db *DB, work func(context.Context, *Tx) error) {
	t.Helper()
	if err := db.Write(t.Context(), work); err != nil {
		t.Fatal(err)
	}
}

func newSession(player identity.UUID, at time.Time) identity.Session {
	return identity.Session{
		ID: identity.NewID(), Player: identity.Profile{ID: player, Name: "Steve"}, Method: identity.MethodJoin,
		Scopes: identity.Scopes{"a", "b"}, CreatedAt: at, ExpiresAt: at.Add(time.Hour), JoinID: identity.NewID(),
	}
}

func TestFailedWritesLeaveTheirNeighboursAlone(t *testing.T) {
	each(t, func(t *testing.T, db *DB) {
		refusal := errors.New("refused")
		var group sync.WaitGroup
		ids := make([]string, 60)
		for i := range ids {
			ids[i] = identity.NewID()
			group.Go(func() {
				var want error
				if i%3 == 0 {
					want = refusal
				}
				got := db.Write(t.Context(), func(ctx context.Context, tx *Tx) error {
					_, err := tx.SpendJoin(ctx, ids[i], noon)
					return errors.Join(err, want)
				})
				if !errors.Is(got, want) {
					t.Errorf("write %d: %v, want %v", i, got, want)
				}
			})
		}
		group.Wait()
		for i, id := range ids {
			if spent, err := db.JoinSpent(t.Context(), id); err != nil || spent != (i%3 != 0) {
				t.Errorf("write %d: stored = %v, %v", i, spent, err)
			}
		}
	})
}

func TestOneOfManySpendsWins(t *testing.T) {
	each(t, func(t *testing.T, db *DB) {
		var wins atomic.Int32
		var group sync.WaitGroup
		for range 20 {
			group.Go(func() {
				err := db.Write(t.Context(), func(ctx context.Context, tx *Tx) error {
					won, err := tx.SpendJoin(ctx, "one", noon)
					if won {
						wins.Add(1)
					}
					return err
				})
				if err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
		if wins.Load() != 1 {
			t.Errorf("%d spends won", wins.Load())
		}
	})
}

func TestOnlyTheOwnerEndsASession(t *testing.T) {
	each(t, func(t *testing.T, db *DB) {
		s := newSession(steve, noon)
		write(t, db, func(ctx context.Context, tx *Tx) error { return tx.InsertSession(ctx, s) })
		for _, player := range []identity.UUID{alex, steve} {
			write(t, db, func(ctx context.Context, tx *Tx) error {
				_, err := tx.EndSession(ctx, player, s.ID, noon)
				return err
			})
			if _, live, err := db.SessionState(t.Context(), s.ID); err != nil || live != (player == alex) {
				t.Errorf("after %s ended it: live = %v, %v", player, live, err)
			}
		}
	})
}

func TestOddTextIsStoredAlike(t *testing.T) {
	each(t, func(t *testing.T, db *DB) {
		s := newSession(steve, noon)
		s.UserAgent = "a\x00b\xff'); --"
		write(t, db, func(ctx context.Context, tx *Tx) error { return tx.InsertSession(ctx, s) })
		got, err := db.JoinHistory(t.Context(), steve, 5)
		if err != nil || len(got) != 1 || got[0].UserAgent != "a\ufffdb\ufffd'); --" || !got[0].CreatedAt.Equal(noon) {
			t.Errorf("read back %+v, %v", got, err)
		}
	})
}

func TestChangesReachOtherReaders(t *testing.T) {
	each(t, func(t *testing.T, db *DB) {
		var heard []Subject
		db.OnChange(func(s Subject) { heard = append(heard, s) })
		write(t, db, func(_ context.Context, tx *Tx) error {
			tx.change("a")
			tx.change("b")
			return nil
		})
		want := []Subject{"a", "b"}
		polled, last, err := db.ChangesSince(t.Context(), Position{})
		if slices.Sort(polled); err != nil || !slices.Equal(polled, want) || !slices.Equal(heard, want) {
			t.Fatalf("polled %v, heard %v, %v", polled, heard, err)
		}
		if polled, _, _ := db.ChangesSince(t.Context(), last); len(polled) != 0 {
			t.Errorf("polled %v twice", polled)
		}
		if polled, _, _ := db.ChangesSince(t.Context(), Position{seq: last.seq + 5}); !slices.Equal(polled, []Subject{Everything}) {
			t.Errorf("after a restore: %v", polled)
		}
		write(t, db, func(ctx context.Context, tx *Tx) error { return tx.run(ctx, `DELETE FROM changes WHERE seq = 1`) })
		if polled, _, _ := db.ChangesSince(t.Context(), Position{}); !slices.Equal(polled, []Subject{Everything}) {
			t.Errorf("after a gap: %v", polled)
		}
	})
}

// withMigration returns the released migrations and one more.
func withMigration(t *testing.T, script string) fs.FS {
	t.Helper()
	source := fstest.MapFS{"migrations/9999_next.sql": {Data: []byte(script)}}
	files, _ := fs.Glob(migrations, "migrations/*.sql")
	for _, file := range files {
		data, err := migrations.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		source[file] = &fstest.MapFile{Data: data}
	}
	return source
}

func TestMigrations(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, dsn string) {
		db := open(t, dsn)
		const table = `CREATE TABLE later (id TEXT);`
		if err := db.migrate(t.Context(), withMigration(t, table+`NOT SQL`)); err == nil {
			t.Fatal("a broken migration passed")
		}
		_ = open(t, dsn).Close()
		// This would fail if the broken one had left its table.
		if err := db.migrate(t.Context(), withMigration(t, table)); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(t.Context(), dsn); err == nil || !strings.Contains(err.Error(), "newer") {
			t.Errorf("opening a newer format: %v", err)
		}
	})
}

func TestManyOpenAnEmptyDatabaseAtOnce(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, dsn string) {
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				db, err := Open(t.Context(), dsn)
				if err == nil {
					err = db.Close()
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
	})
}

func TestSQLiteIsDurable(t *testing.T) {
	db := open(t, storetest.SQLite(t)+" #odd?name%20")
	write(t, db, func(ctx context.Context, tx *Tx) error {
		mode, _, _ := one(ctx, tx.Reader, single[string], `PRAGMA journal_mode`)
		const full = 2
		synchronous, err := tx.count(ctx, `PRAGMA synchronous`)
		if mode != "wal" || synchronous != full {
			t.Errorf("journal_mode %q, synchronous %d", mode, synchronous)
		}
		return err
	})
}

func TestOpenExistingMakesNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, dsn string) {
		for range 2 {
			if _, err := OpenExisting(t.Context(), dsn); !errors.Is(err, ErrNoDatabase) {
				t.Fatalf("before any server ran: %v", err)
			}
		}
		open(t, dsn)
		db, err := OpenExisting(t.Context(), dsn)
		if err != nil {
			t.Fatal(err)
		}
		_ = db.Close()
	})
}

func TestAFileMadeByHandBecomesPrivate(t *testing.T) {
	path := storetest.SQLite(t)
	if err := errors.Join(os.WriteFile(path, nil, 0o644), os.Chmod(path, 0o644)); err != nil {
		t.Fatal(err)
	}
	open(t, path)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("%v, %v", info.Mode(), err)
	}
}

func TestChecksThatShareAQueryEachGetTheirOwnAnswer(t *testing.T) {
	each(t, func(t *testing.T, db *DB) {
		sessions := make([]identity.Session, 3*maxSessionStatesPerQuery)
		write(t, db, func(ctx context.Context, tx *Tx) (err error) {
			for i := range sessions {
				sessions[i] = newSession(steve, noon.Add(time.Duration(i)*time.Second))
				sessions[i].Ended = i%3 == 0
				err = errors.Join(err, tx.InsertSession(ctx, sessions[i]))
			}
			return err
		})
		var group sync.WaitGroup
		for _, s := range slices.Concat(sessions, sessions) {
			group.Go(func() {
				got, live, err := db.SessionState(t.Context(), s.ID)
				if err != nil || live == s.Ended || live && !got.ExpiresAt.Equal(s.ExpiresAt) {
					t.Errorf("%+v: %+v, %v, %v", s, got, live, err)
				}
			})
		}
		group.Wait()
	})
}
