package main

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// whitelist is the one file of a game server's folder.
type whitelist struct {
	folder  string
	entries []whitelistEntry
}

type whitelistEntry struct {
	UUID string `json:"uuid"`
	Name string `json:"name"`
}

// newWhitelist saves a list of size players: those of live, and others who never log in.
func newWhitelist(dir string, size int, live []session) (*whitelist, error) {
	folder, err := os.MkdirTemp(dir, "game-")
	if err != nil {
		return nil, err
	}
	w := &whitelist{folder: folder}
	for _, s := range live {
		w.add(s.name)
	}
	for i := len(live); i < size; i++ {
		w.add(fmt.Sprintf("Alex%08d", i))
	}
	_, err = w.save()
	return w, err
}

func (w *whitelist) add(name string) {
	w.entries = append(w.entries, whitelistEntry{playerID(name).String(), name})
}

func (w *whitelist) remove(name string) {
	w.entries = slices.DeleteFunc(w.entries, func(e whitelistEntry) bool { return e.Name == name })
}

// save rewrites the file in place and indented, as the game does. It returns when the writing began.
func (w *whitelist) save() (time.Time, error) {
	content, err := json.MarshalIndent(w.entries, "", "  ")
	if err != nil {
		return time.Time{}, err
	}
	start := time.Now()
	return start, os.WriteFile(filepath.Join(w.folder, "whitelist.json"), content, 0o600)
}

// expectMembers fails unless the stored group holds the list's players and no others.
func (r *rig) expectMembers(ctx context.Context, w *whitelist) error {
	missing := make(map[string]bool, len(w.entries))
	for _, e := range w.entries {
		missing[e.UUID] = true
	}
	return r.withSQL(func(db *sql.DB) error {
		rows, err := db.QueryContext(ctx, `SELECT player_id FROM group_members WHERE list = 'members'`)
		if err != nil {
			return err
		}
		defer rows.Close()
		for rows.Next() {
			var id string
			if err := rows.Scan(&id); err != nil || !missing[id] {
				return cmp.Or(err, fmt.Errorf("%s is a member, but not on the whitelist", id))
			}
			delete(missing, id)
		}
		if len(missing) > 0 {
			return cmp.Or(rows.Err(), fmt.Errorf("%d whitelisted players are not members", len(missing)))
		}
		return rows.Err()
	})
}
