package group

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// absent is the digest of a file that has never existed, and so counts as empty.
const absent = "absent"

// State is what a follower needs to know before it reads.
type State struct {
	Version int64             `json:"version"`
	Digests map[string]string `json:"digests" jsonschema:"Of each file's last good reading, by the file's name."`
	Offline bool              `json:"offline" jsonschema:"Version-3 UUIDs are usable."`
}

// Reading is one look at a game server's folder.
type Reading struct {
	// Version is that of the State from before the look. If another reading has been
	// stored since, it may be the newer one, and this one is refused.
	Version int64                  `json:"version"`
	Files   map[string]FileReading `json:"files"`
}

// FileReading is one file of a Reading.
type FileReading struct {
	identity.GameFile
	Members []identity.Member `json:"members,omitempty" jsonschema:"Left out if the digest is the one in the state."`
}

// StateOf returns a game server's State.
func (g *Groups) StateOf(game identity.Game) State {
	s := State{Version: game.Version, Digests: map[string]string{}, Offline: g.Options(0).Offline}
	for name, file := range game.Files {
		s.Digests[name] = file.Digest
	}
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
		last.Trouble = ""
	case next.Digest == absent && last.Digest != "":
		last.Trouble = "The file has vanished."
	// Replicas may each have a copy of the folder. One reader alone may go back in time, as after a restore.
	case next.Modified.Before(last.Modified) && (next.Host != last.Host || next.Folder != last.Folder):
		last.Trouble = "The copy in " + next.Folder + " on " + next.Host + " is older than one that was read elsewhere. If it is the right one, save it again."
	default:
		if next.Modified.After(now) {
			next.Modified = now
		}
		return next, true
	}
	return last, false
}

// Store makes a game server's groups follow a reading. It writes only the difference.
func (g *Groups) Store(ctx context.Context, game identity.Game, r Reading) error {
	if r.Version != game.Version {
		return errStale()
	}
	files, replaced := maps.Clone(game.Files), map[string][]identity.Member{}
	for _, name := range Files() {
		next := r.Files[name]
		if err := next.check(); err != nil {
			return err
		}
		var replaces bool
		if files[name], replaces = accept(game.Files[name], next.GameFile, g.Now()); replaces {
			replaced[name] = next.Members
		}
	}
	if files[Bans].Digest == "" { // until the bans are known, nobody is let in
		for name := range replaced {
			files[name] = identity.GameFile{}
		}
		clear(replaced)
	}
	describe := func(stored *identity.Game) { stored.Files, stored.ReadAt = files, g.Now() }
	err := g.update(ctx, game, replaced, len(replaced) > 0, describe)
	if !identity.Is(err, identity.Invalid) {
		return err
	}
	// Files that fit one by one can make too large a group together. Sending them again would not help.
	for name := range replaced {
		last := game.Files[name]
		last.Trouble = identity.AsError(err).Message
		files[name] = last
	}
	return g.update(ctx, game, nil, false, describe)
}

func (g *Groups) liftExpiredBans(ctx context.Context, game identity.Game) error {
	if due, err := g.DB.HasExpiredEntry(ctx, store.GameList(game.Name, Bans), g.Now()); !due {
		return err
	}
	return g.update(ctx, game, nil, true, func(*identity.Game) {})
}

// update stores a game, and if recount is set, brings its lists and groups up to date. It
// works the differences out beforehand, so that other writes do not wait for that.
func (g *Groups) update(ctx context.Context, game identity.Game, replaced map[string][]identity.Member, recount bool, describe func(*identity.Game)) error {
	var before, after [3][]identity.Member // in the order of Files
	var ofFiles, ofGroups [3]difference
	if recount {
		for i, name := range Files() {
			var err error
			if before[i], err = g.DB.Members(ctx, store.GameList(game.Name, name)); err != nil {
				return err
			}
			members, isNew := replaced[name]
			if !isNew {
				members = before[i]
			}
			after[i] = current(members, name == Bans, g.Now())
			ofFiles[i] = compare(before[i], after[i])
		}
		was, is := derive(before), derive(after)
		for i, name := range GroupsOf(game.Name) {
			if err := refuseSize(name, int64(len(is[i]))); err != nil {
				return err
			}
			ofGroups[i] = compare(was[i], is[i])
		}
	}
	return g.DB.WriteMany(ctx, mostRows, func(ctx context.Context, tx *store.Tx) error {
		stored, found, err := lockedGame(ctx, tx, game.Name)
		if !found || stored.Version != game.Version {
			return cmp.Or(err, errStale())
		}
		if describe(&stored); !recount {
			return tx.PutGame(ctx, stored)
		}
		var changes [3]change
		for i, name := range GroupsOf(game.Name) {
			if err := ofFiles[i].store(ctx, tx, store.GameList(game.Name, Files()[i])); err != nil {
				return err
			}
			changes[i].difference = ofGroups[i]
			if changes[i].Group, _, err = tx.Group(ctx, name); err != nil {
				return err
			}
		}
		stored.Version++
		if err := tx.PutGame(ctx, stored); err != nil {
			return err
		}
		return g.apply(ctx, tx, identity.Shell(), identity.GroupFollowed, changes[:]...)
	})
}

// current leaves out the bans that have expired, which linger in the game's file.
func current(members []identity.Member, areBans bool, now time.Time) []identity.Member {
	kept := make([]identity.Member, 0, len(members))
	for _, m := range members {
		if !areBans {
			m.Until = time.Time{}
		}
		if m.Until.IsZero() || m.Until.After(now) {
			kept = append(kept, m)
		}
	}
	return kept
}

// derive turns the three files into the three groups. The game lets operators in
// without a place on the whitelist.
func derive(files [3][]identity.Member) [3][]identity.Member {
	whitelist, ops, banned := files[0], files[1], files[2]
	without := func(members, others []identity.Member) []identity.Member {
		out := make(map[identity.UUID]bool, len(others))
		for _, m := range others {
			out[m.ID] = true
		}
		return slices.DeleteFunc(slices.Clone(members), func(m identity.Member) bool { return out[m.ID] })
	}
	return [3][]identity.Member{append(without(whitelist, slices.Concat(ops, banned)), without(ops, banned)...), without(ops, banned), banned}
}
