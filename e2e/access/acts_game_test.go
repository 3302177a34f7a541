package access

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/group"
	"irondoor/internal/store"
)

// This file has the acts of the game server and of the clock. Bans end half-way between the
// clock's jumps, so that the seconds which pass between acts never end one.

func editWhitelist(r *run) { r.editFile(group.Whitelist, entriesOf(r.some(0.7, players...))) }

func editOps(r *run) { r.editFile(group.Ops, entriesOf(r.some(0.4, players...))) }

func editBans(r *run) {
	var bans []entry
	for range r.dice.IntN(4) {
		until := pick(r, []time.Time{{}, r.inHours(-0.5), r.inHours(0.5), r.inHours(1.5)})
		bans = append(bans, entry{pick(r, players), until})
	}
	r.editFile(group.Bans, bans)
}

// banListedPlayer bans a player who leaves no group by it, since only the site's own list admits them.
func banListedPlayer(r *run) {
	outsiders := slices.DeleteFunc(slices.Clone(players), func(player string) bool {
		in := r.model.groupsOf(player)
		return in["ops"] || in["banned"]
	})
	if len(outsiders) == 0 {
		return
	}
	edit := ServiceDraft{AllowedGroups: []string{"ops"}, AllowedPlayers: players, DeniedGroups: []string{}}
	r.editSite(pick(r, slugs), edit)
	everyoneComes(r)
	r.editFile(group.Bans, []entry{{player: pick(r, outsiders)}})
}

// banTwiceAndWait lists a player several times, in any order, and lets the entries expire one by one.
func banTwiceAndWait(r *run) {
	player := pick(r, players)
	bans := []entry{{player, r.inHours(-0.5)}, {player, r.inHours(0.5)}, {player, r.inHours(1.5)}}
	r.dice.Shuffle(len(bans), func(i, j int) { bans[i], bans[j] = bans[j], bans[i] })
	r.editFile(group.Bans, bans)
	r.pass(time.Hour)
	r.pass(time.Hour)
}

func passTime(r *run) { r.pass(pick(r, []time.Duration{time.Hour, linkLife, sessionLife + Day})) }

func breakFile(r *run) {
	file := pick(r, group.Files())
	text := r.textOf(file, entriesOf(r.some(0.5, players...)))
	half := text[:1+r.dice.IntN(len(text)-1)]
	damage := pick(r, []struct {
		name string
		do   func()
	}{
		{"half-written", func() { r.game.Write(file, half) }},
		{"emptied", func() { r.game.Write(file, "") }},
		{"removed", func() { Check(r.T, os.RemoveAll(filepath.Join(r.game.Folder, file))) }},
	})
	r.inGame(file+" is "+damage.name, func() {
		damage.do()
		r.broken[file] = true
		r.within(forFiles, func() error { return r.troubleIsKnown(file) })
	})
}

// restart changes a file while the replica is down.
func restart(r *run) {
	n, whitelist := r.dice.IntN(len(r.servers)), r.some(0.7, players...)
	what := fmt.Sprintf("replica %d restarts, and meanwhile the whitelist becomes %v", n, whitelist)
	r.inGame(what, func() {
		r.hangUp()
		r.servers[n].Stop()
		r.writeFile(group.Whitelist, entriesOf(whitelist))
		r.servers[n] = r.startReplica()
	})
}

func (r *run) pass(d time.Duration) { r.inGame(fmt.Sprint(d, " pass"), func() { r.advance(d) }) }

func (r *run) inHours(hours float64) time.Time {
	return r.model.now.Add(time.Duration(hours * float64(time.Hour)))
}

func entriesOf(names []string) []entry {
	var entries []entry
	for _, name := range names {
		entries = append(entries, entry{player: name})
	}
	return entries
}

func (r *run) editFile(file string, entries []entry) {
	var told []string
	for _, e := range entries {
		if e.until.IsZero() {
			told = append(told, e.player)
		} else {
			told = append(told, fmt.Sprint(e.player, " for ", e.until.Sub(r.model.now)))
		}
	}
	r.inGame(fmt.Sprintf("%s becomes %q", file, told), func() { r.writeFile(file, entries) })
}

func (r *run) writeFile(file string, entries []entry) {
	r.game.Write(file, r.textOf(file, entries))
	r.model.files[file], r.broken[file] = entries, false
}

func (r *run) textOf(file string, entries []entry) string {
	list := []map[string]string{}
	for _, e := range entries {
		fields := map[string]string{"uuid": r.UUID(e.player), "name": e.player}
		if file == group.Bans {
			fields["source"], fields["reason"], fields["expires"] = "Server", "Griefing", "forever"
		}
		if !e.until.IsZero() {
			fields["expires"] = e.until.Format("2006-01-02 15:04:05 -0700")
		}
		list = append(list, fields)
	}
	text, err := json.MarshalIndent(list, "", "  ")
	Check(r.T, err)
	return string(text)
}

// filesCount returns nil once the game's groups are the model's, and each good file has been read.
// An edit may change no group, and the next act must still not overtake its reading.
func (r *run) filesCount() error {
	stored, _, err := r.shell.groups.DB.Game(r.T.Context(), "")
	if err != nil {
		return err
	}
	onDisk, _, _ := group.Folder(r.game.Folder).Read(r.shell.groups.StateOf(stored))
	for _, file := range group.Files() {
		if !r.broken[file] && stored.Files[file].Digest != onDisk.Files[file].Digest {
			return fmt.Errorf("%s has not been read", file)
		}
	}
	for _, name := range group.GroupsOf("") {
		if err := r.groupAgrees(name); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) groupAgrees(name string) error {
	members, err := r.shell.groups.DB.Members(r.T.Context(), store.GroupList(name))
	if err != nil {
		return err
	}
	var ids []string
	for _, member := range members {
		ids = append(ids, string(member.ID))
	}
	for _, player := range players {
		got, want := slices.Contains(ids, r.UUID(player)), r.model.groupsOf(player)[name]
		if got != want {
			return fmt.Errorf("that %s is in the group %s is %t, want %t", player, name, got, want)
		}
	}
	return nil
}

func (r *run) troubleIsKnown(file string) error {
	stored, _, err := r.shell.groups.DB.Game(r.T.Context(), "")
	if err != nil {
		return err
	}
	if stored.Files[file].Trouble == "" {
		return fmt.Errorf("no trouble with %s is reported", file)
	}
	return nil
}
