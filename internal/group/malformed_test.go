package group

import (
	"slices"
	"strings"
	"testing"

	"irondoor/internal/identity"
)

func TestAMalformedReadingChangesNothing(t *testing.T) {
	w := newWorld(t)
	w.write(Whitelist, listOf(1))
	w.settle()
	w.write(Whitelist, listOf(2))
	for flaw, spoil := range map[string]func(*FileReading){
		"a player twice":     func(f *FileReading) { f.Members = append(f.Members, f.Members[0]) },
		"no UUID":            func(f *FileReading) { f.Members[0].ID = "" },
		"an undashed UUID":   func(f *FileReading) { f.Members[0].ID = identity.UUID(idOf(2).Undashed()) },
		"a name of 2 lines":  func(f *FileReading) { f.Members[0].Name = "Alex\nAdmin" },
		"no digest":          func(f *FileReading) { f.Digest = "" },
		"too many notes":     func(f *FileReading) { f.Notes = slices.Repeat([]string{"A note."}, 11) },
		"a very long folder": func(f *FileReading) { f.Folder = strings.Repeat("f", 4001) },
	} {
		game := w.game()
		reading, _, _ := w.follower.Folder.Read(w.StateOf(game))
		file := reading.Files[Whitelist]
		spoil(&file)
		reading.Files[Whitelist] = file
		err := w.Store(w.Ctx, game, reading)
		if !identity.Is(err, identity.Invalid) {
			t.Fatalf("a reading with %s gave the error %v", flaw, err)
		}
	}
	w.holds("members", 1)
}
