package store

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store/storetest"
)

func onEachEngine(t *testing.T, test func(*testing.T, *DB)) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) { test(t, open(t, storetest.SQLite(t))) })
	t.Run("postgres", func(t *testing.T) { test(t, open(t, storetest.Postgres(t))) })
}

func loginOf(name string) Login {
	return Login{
		Session: identity.Session{
			ID: identity.NewID(), Player: identity.Profile{ID: identity.UUID(identity.NewID()), Name: name},
			Method: identity.MethodJoin, Scopes: identity.Scopes{"a", "b"}, CreatedAt: noon, ExpiresAt: noon.Add(time.Hour),
			IP: "203.0.113.7", UserAgent: `"odd\u0000" ☃ <agent>`, JoinID: identity.NewID(), ServerID: "0123",
		},
		JoinEnd: noon.Add(time.Minute), Day: noon.Truncate(24 * time.Hour), Usual: 2,
	}
}

// again is another login by the same player.
func (l Login) again() Login {
	l.Session.ID, l.Session.JoinID = identity.NewID(), identity.NewID()
	return l
}

func mustWrite(t *testing.T, db *DB, work func(context.Context, *Tx) error) {
	t.Helper()
	if err := db.Write(t.Context(), work); err != nil {
		t.Fatal(err)
	}
}

func wantStored(t *testing.T, db *DB, asked []Login, want ...Login) {
	t.Helper()
	stored, err := db.storeLogins(t.Context(), asked)
	if err != nil {
		t.Fatal(err)
	}
	for _, l := range asked {
		wanted := slices.ContainsFunc(want, func(w Login) bool { return w.Session.ID == l.Session.ID })
		_, live, err := db.LiveSession(t.Context(), l.Session.ID, noon)
		if said := slices.Contains(stored, l.Session.ID); err != nil || live != wanted || said != wanted {
			t.Errorf("the login of %s: reported %v and stored %v, want %v (%v)", l.Session.Player.Name, said, live, wanted, err)
		}
	}
}

func TestASharedLoginStoresWhatOneAloneWould(t *testing.T) {
	onEachEngine(t, func(t *testing.T, db *DB) {
		shared, alone := loginOf("Steve"), loginOf("Steve")
		for i, step := range []struct {
			name    string
			days    int
			browser bool
		}{{"Steve", 0, false}, {"Steve", 0, true}, {"123", 0, false}, {"Älex\xff\x00", 1, false}} {
			var rows [2][]string
			for side, l := range []Login{shared.again(), alone.again()} {
				s := &l.Session
				s.Player.Name, s.CreatedAt, l.Day = step.name, noon.Add(time.Duration(i)*time.Second), l.Day.AddDate(0, 0, step.days)
				if side == 0 && !step.browser {
					wantStored(t, db, []Login{l}, l)
				} else {
					mustWrite(t, db, func(ctx context.Context, tx *Tx) error {
						_, spendErr := tx.SpendJoin(ctx, s.JoinID, l.JoinEnd)
						recordErr := tx.RecordSignIn(ctx, s.Player, s.CreatedAt)
						_, countErr := tx.CountSession(ctx, s.Player.ID, l.Day, !step.browser)
						return errors.Join(spendErr, recordErr, countErr, tx.InsertSession(ctx, *s))
					})
				}
				stored, _, err := db.LiveSession(t.Context(), s.ID, noon)
				stored.ID, stored.Player.ID, stored.JoinID = "", "", ""
				player, _, playerErr := one(t.Context(), db.Reader, single[string], `SELECT name || ' ' || name_key || ' ' || created_at || ' ' ||
					last_sign_in_at || ' ' || counted_day || ' ' || mod_sessions || ' ' || browser_sessions || ' ' || j.expires_at
					FROM players p, spent_joins j WHERE p.id = $1 AND j.id = $2`, s.Player.ID, s.JoinID)
				if err != nil || playerErr != nil || player == "" {
					t.Fatal(err, playerErr, player)
				}
				rows[side] = []string{fmt.Sprintf("%+v", stored), player}
			}
			if !reflect.DeepEqual(rows[0], rows[1]) {
				t.Errorf("step %d stored\n%q\nwhere a login alone stores\n%q", i, rows[0], rows[1])
			}
		}
	})
}

func TestUnusualLoginsAreLeftOutOfTheirBatch(t *testing.T) {
	onEachEngine(t, func(t *testing.T, db *DB) {
		usual, banned, replay, racer, frequent := loginOf("Usual"), loginOf("Banned"), loginOf("Replay"), loginOf("Racer"), loginOf("Frequent")
		mustWrite(t, db, func(ctx context.Context, tx *Tx) error {
			return tx.PutBan(ctx, identity.Ban{PlayerID: banned.Session.Player.ID, CreatedAt: noon})
		})
		for range frequent.Usual {
			earlier := frequent.again()
			wantStored(t, db, []Login{earlier}, earlier)
			replay.Session.JoinID = earlier.Session.JoinID
		}
		racer.Session.JoinID = usual.Session.JoinID
		wantStored(t, db, []Login{banned, replay, usual, racer, frequent}, usual)
		for _, l := range []Login{banned, frequent} {
			if spent, err := db.JoinSpent(t.Context(), l.Session.JoinID); spent || err != nil {
				t.Errorf("the join token of %s is spent (%v)", l.Session.Player.Name, err)
			}
		}
		frequent.Day = frequent.Day.AddDate(0, 0, 1)
		wantStored(t, db, []Login{frequent}, frequent)
	})
}

func TestABatchNeitherWaitsForABanNorOvertakesIt(t *testing.T) {
	t.Parallel()
	db := open(t, storetest.Postgres(t))
	busy, free := loginOf("Busy"), loginOf("Free")
	mustWrite(t, db, underLock(busy.Session.Player.ID, func(ctx context.Context, tx *Tx) error {
		_, _, err := tx.Ban(ctx, busy.Session.Player.ID) // with which the lock is taken
		wantStored(t, db, []Login{busy, free}, free)
		return err
	}))
}

func TestALoginThatTheDatabaseRejectsFailsNoOther(t *testing.T) {
	onEachEngine(t, func(t *testing.T, db *DB) {
		first, good, bad := loginOf("First"), loginOf("Good"), loginOf("Bad")
		wantStored(t, db, []Login{first}, first)
		bad.Session.ID = first.Session.ID
		release := occupy(db.logins)
		var asking sync.WaitGroup
		for _, l := range []Login{good, bad} {
			asking.Go(func() {
				if stored, err := db.StoreUsualLogin(t.Context(), l); stored || err != nil {
					t.Errorf("%s: got %v, %v, want to be sent on alone", l.Session.Player.Name, stored, err)
				}
			})
		}
		awaitJoined(db.logins, 2)
		release()
		asking.Wait()
		wantStored(t, db, []Login{good}, good)
	})
}

func TestAHeldBackStatementThatFailsUndoesItsTransaction(t *testing.T) {
	onEachEngine(t, func(t *testing.T, db *DB) {
		s := loginOf("Steve").Session
		err := db.Write(t.Context(), func(ctx context.Context, tx *Tx) error {
			_ = tx.InsertSession(ctx, s)
			_ = tx.InsertSession(ctx, s)
			_, _, _ = tx.Ban(ctx, s.Player.ID)
			return nil // even work that ignores the error
		})
		if _, live, readErr := db.LiveSession(t.Context(), s.ID, noon); err == nil || live || readErr != nil {
			t.Errorf("the write gave %v, and the session is stored: %v (%v)", err, live, readErr)
		}
	})
}
