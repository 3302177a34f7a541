package group

import (
	"context"
	"maps"
	"slices"
	"time"

	"irondoor/internal/group/addons"
	"irondoor/internal/identity"
)

// absent is the digest of a file that has never existed, and so counts as empty.
const absent = "absent"

// State is what a follower needs to know before it reads.
type State struct {
	Version int64             `json:"version"`
	Digests map[string]string `json:"digests" jsonschema:"Of each file's last good reading, by the file's name."`
	Offline bool              `json:"offline" jsonschema:"Version-3 UUIDs are usable."`
	Doubted []string          `json:"doubted,omitempty" jsonschema:"The files whose last good reading a new reader did not find. A reader that still sees it sends a reading."`
	History string            `json:"history,omitempty" jsonschema:"It changes when the database may have lost writes, as in a failover. A reader then sends its files again."`
	// hasKey says that `irondoor follow` may be reading too. That reader is not told: it is the one with the key.
	hasKey bool
}

// Reading is one look at a game server's folder.
type Reading struct {
	// Version is that of the State from before the look. If another reading has been
	// stored since, it may be the newer one, and this one is refused.
	Version   int64                  `json:"version"`
	Files     map[string]FileReading `json:"files"`
	Addons    identity.Addons        `json:"addons,omitzero"`
	First     bool                   `json:"first,omitempty" jsonschema:"The reader has just started. If its folder is another one, what it does not find there is doubted."`
	TakesOver bool                   `json:"takesOver,omitempty" jsonschema:"No other reader has answered that doubt, so the doubted files are forgotten."`
}

// FileReading is one file of a Reading.
type FileReading struct {
	identity.GameFile
	Members []identity.Member `json:"members,omitempty" jsonschema:"Left out if the digest is the one in the state."`
	blank   bool              // it is empty, and has never had a good reading
}

// StateOf returns a game server's State.
func (g *Groups) StateOf(game identity.Game) State {
	s := stateOf(game)
	s.Offline = g.Options(0).Offline
	s.History = g.DB.History()
	return s
}

func stateOf(game identity.Game) State {
	s := State{Version: game.Version, Digests: map[string]string{}, hasKey: game.KeyHash != ""}
	for name, file := range game.Files {
		s.Digests[name] = file.Digest
		if file.Doubted {
			s.Doubted = append(s.Doubted, name)
		}
	}
	slices.Sort(s.Doubted)
	return s
}

func errStale() error {
	return identity.Errorf(identity.Conflict, "stale_reading", "Another reading has been stored meanwhile. Read the files again.")
}

// check refuses what no follower of ours would send.
func (f FileReading) check() error {
	ids := make(map[identity.UUID]bool, len(f.Members))
	for _, m := range f.Members {
		if id, _ := identity.ParseUUID(string(m.ID)); id != m.ID || id == "" || ids[id] || !identity.PlainText(m.Name, identity.MaxNameLength) {
			return identity.BadRequest("Each member must have a plain name, and appear once, under a dashed UUID in lower case.")
		}
		ids[m.ID] = true
	}
	long := func(text string) bool { return !identity.PlainText(text, 4000) }
	if len(ids) > identity.MaxGroupSize || len(f.Notes) > 10 || f.Digest+f.Trouble == "" ||
		slices.ContainsFunc(append([]string{f.Digest, f.Host, f.Folder, f.Trouble}, f.Notes...), long) {
		return identity.BadRequest("Each file needs a digest or a trouble, and may have %d members and 10 notes of one line.", identity.MaxGroupSize)
	}
	return nil
}

// accept decides what is stored of a file, and reports whether its members replace the last.
func accept(last, next identity.GameFile, now time.Time) (_ identity.GameFile, replaces bool) {
	switch {
	case next.Trouble != "":
		last.Trouble = next.Trouble
	case next.Digest == last.Digest:
		last.Trouble, last.Doubted = "", false
	case next.Digest == absent && last.Digest != "":
		last.Trouble = "The file has vanished. If it is meant to have no players, write [] in it."
	case isOlderCopy(last, next, now):
		last.Trouble = "The copy in " + next.Folder + " on " + next.Host + " is older than one that was read elsewhere. If it is the right one, save it again."
	default:
		if next.Modified.After(now) {
			next.Modified = now
		}
		next.Doubted = false
		return next, true
	}
	return last, false
}

func samePlace(a, b identity.GameFile) bool { return a.Host == b.Host && a.Folder == b.Folder }

// isOlderCopy is for replicas that each have a copy of the folder. One reader alone may go
// back in time, as after a restore.
func isOlderCopy(last, next identity.GameFile, now time.Time) bool {
	return !samePlace(last, next) && isOlder(last, next, now)
}

// isOlder ignores a stored time that lies ahead, since that came from a wrong clock.
func isOlder(last, next identity.GameFile, now time.Time) bool {
	return next.Modified.Before(last.Modified) && !last.Modified.After(now)
}

// isOfAnotherFolder reports whether a reading may be of another game server. A mount or a
// link keeps its path wherever it leads, so there the sign is a file that is older.
func (r Reading) isOfAnotherFolder(stored map[string]identity.GameFile, now time.Time) bool {
	return slices.ContainsFunc(Files(), func(name string) bool {
		last, next := stored[name], r.Files[name].GameFile
		if last.Digest == "" {
			return false
		}
		differs := next.Digest != last.Digest && !next.Modified.IsZero()
		return next.Folder != last.Folder || differs && isOlder(last, next, now)
	})
}

// merged is what is stored of a game server's files after a reading.
type merged struct {
	files    map[string]identity.GameFile
	replaced map[string][]identity.Member // the new lists, by their file's name
}

// merge lays a reading over what is stored. What is left of another folder stays at first,
// since that may be a replica's newer copy. It is marked as doubted, and is forgotten only
// if no reader shows that it is still there.
func (r Reading) merge(stored map[string]identity.GameFile, now time.Time) merged {
	m := merged{files: map[string]identity.GameFile{}, replaced: map[string][]identity.Member{}}
	doubts := r.First && r.isOfAnotherFolder(stored, now)
	for _, name := range Files() {
		last, next := stored[name], r.Files[name]
		if r.TakesOver && last.Doubted && next.Digest != last.Digest {
			last, m.replaced[name] = identity.GameFile{}, nil
		}
		file, replaces := accept(last, next.GameFile, now)
		switch {
		case replaces:
			m.replaced[name] = next.Members
		case r.First && file.Trouble == "":
			file.Host, file.Folder = next.Host, next.Folder // the same content, wherever it is now
		case doubts && file.Digest != "" && (next.Digest == absent || !samePlace(file, next.GameFile)):
			file.Doubted = true
		}
		m.files[name] = file
	}
	if m.files[Bans].Digest == "" {
		m.admitNobody(stored)
	}
	return m
}

// admitNobody is for as long as the bans are not known.
func (m merged) admitNobody(stored map[string]identity.GameFile) {
	for name, file := range m.files {
		m.files[name] = identity.GameFile{Trouble: file.Trouble}
		delete(m.replaced, name)
		if stored[name].Digest != "" {
			m.replaced[name] = nil
		}
	}
}

// Store makes a game server's groups follow a reading. It writes only the difference.
func (g *Groups) Store(ctx context.Context, game identity.Game, r Reading) error {
	if r.Version != game.Version {
		return errStale()
	}
	for _, name := range Files() {
		if err := r.Files[name].check(); err != nil {
			return err
		}
	}
	m := r.merge(game.Files, g.Now())
	describe := func(stored *identity.Game) {
		stored.Files, stored.Addons, stored.ReadAt = m.files, addons.Known(r.Addons), g.Now()
	}
	// A doubt raises the version too, so that a reading from before it cannot undo it.
	sameDoubts := maps.EqualFunc(m.files, game.Files, func(a, b identity.GameFile) bool { return a.Doubted == b.Doubted })
	if len(m.replaced) == 0 && sameDoubts {
		return g.note(ctx, game, describe)
	}
	err := g.recount(ctx, game, m.replaced, describe)
	if !identity.Is(err, identity.Invalid) {
		return err
	}
	// Files that fit one by one can make too large a group together. Sending them again would not help.
	for name := range m.replaced {
		last := game.Files[name]
		last.Trouble = identity.AsError(err).Message
		m.files[name] = last
	}
	return g.note(ctx, game, describe)
}
