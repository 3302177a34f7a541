package group

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"irondoor/internal/store"
)

// standby copies the database, and returns what puts that copy in its place.
func (w *world) standby() (failOver func()) {
	path := filepath.Join(w.T.TempDir(), "standby.db")
	w.OK(w.Groups.DB.Backup(w.Ctx, path))
	return func() {
		db, err := store.Open(w.Ctx, path)
		w.OK(err)
		w.T.Cleanup(func() { w.OK(db.Close()) })
		w.Groups.DB = db
	}
}

func TestALostReadingIsSentAgain(t *testing.T) {
	for name, nearby := range map[string]bool{"nearby": true, "from afar": false} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.follower.Nearby = nearby
			w.write(Whitelist, listOf(1, 2))
			w.settle()
			failOver := w.standby()
			w.write(Bans, bansUntil("forever", 2))
			w.pollFor(1)
			w.holds("members", 1)
			failOver()
			w.holds("members", 1, 2)
			w.pollFor(int(2 * time.Second / pollInterval))
			w.holds("members", 1)
		})
	}
}

// historyTarget is a target on PostgreSQL, which tells its history.
type historyTarget struct {
	Target
	history string
}

func (h *historyTarget) State(ctx context.Context) (State, error) {
	state, err := h.Target.State(ctx)
	state.History = h.history
	return state, err
}

func TestALostReadingIsSentAgainThoughOthersHaveWrittenSince(t *testing.T) {
	w := newWorld(t)
	target := &historyTarget{w.follower.Target, "first primary"}
	w.follower.Target = target
	w.write(Whitelist, listOf(1, 2))
	w.settle()
	failOver := w.standby()
	w.write(Bans, bansUntil("forever", 2))
	w.settle()
	failOver()
	target.history = "second primary"
	for range 3 { // each raises the version
		w.OK(errorOf(w.NewKey(w.Ctx, "")))
	}
	w.pollFor(1)
	w.holds("members", 1)
}

func TestALostMoveToAnotherFolderIsMadeAgain(t *testing.T) {
	for name, pollsBefore := range map[string]int{"all of it": 0, "its last step": 1} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.moveTo(time.Hour, map[string]string{Whitelist: listOf(1), Ops: listOf(3)})
			w.settle()
			w.moveTo(2*time.Hour, map[string]string{Whitelist: listOf(4)})
			w.pollFor(pollsBefore)
			failOver := w.standby()
			w.pollFor(3 * pollsToTakeOver)
			w.holds("members", 4)
			failOver()
			w.pollFor(3 * pollsToTakeOver)
			w.holds("members", 4)
		})
	}
}

// The copies have the same time, so each replaces the other whenever it is sent.
func TestReadersOfDifferingCopiesDoNotTakeTurns(t *testing.T) {
	w := newWorld(t)
	target := &countingTarget{Target: w.follower.Target}
	var readers []*Follower
	for player := range 2 {
		w.follower = w.newFollower(Folder(t.TempDir()))
		w.follower.Target = target
		w.write(Whitelist, listOf(player))
		w.OK(os.Chtimes(w.path(Whitelist), time.Time{}, w.World.Now().Add(-time.Hour)))
		readers = append(readers, w.follower)
	}
	for range 10 {
		for _, reader := range readers {
			w.OK(reader.Poll(w.Ctx))
		}
	}
	if target.readings != len(readers) {
		t.Errorf("%d readings were sent, want one of each reader", target.readings)
	}
}
