package group

import (
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

func TestABanWhoseEndIsMovedLastsUntilTheNewOne(t *testing.T) {
	w := newWorld(t)
	inAnHour := w.World.Now().Add(time.Hour).Format(gameTime)
	w.write(Whitelist, listOf(1))
	for _, end := range []string{inAnHour, "forever"} {
		w.write(Bans, bansUntil(end, 1))
		w.settle()
	}
	w.Wait(time.Hour)
	w.OK(w.followClock(w.Ctx, w.game()))
	w.holds("banned", 1)
	w.holds("members")
}

func TestOnlyABanHasAnEnd(t *testing.T) {
	w := newWorld(t)
	w.write(Whitelist, listOf(1))
	game := w.game()
	reading, _, _ := w.follower.Folder.Read(w.StateOf(game))
	reading.Files[Whitelist].Members[0].Until = w.World.Now().Add(time.Hour)
	w.OK(w.Store(w.Ctx, game, reading))
	_, members, _, err := w.Find(w.Ctx, identity.Shell(), "members", "", store.Page{Limit: 5})
	w.OK(err)
	if len(members) != 1 || !members[0].Until.IsZero() {
		t.Errorf("the members are %v, want one without an end", members)
	}
}
