package identity

import (
	"regexp"
	"time"
)

// Everyone is the built-in group that holds every player.
const Everyone = "everyone"

// MaxGroupSize is how many players a group may hold.
const MaxGroupSize = 100_000

var groupName = regexp.MustCompile(`^[a-z0-9-]{1,32}$`)

// ValidGroupName reports whether name could be a group's.
func ValidGroupName(name string) bool { return groupName.MatchString(name) }

// ValidGameName reports whether name could begin the names of a game server's groups.
func ValidGameName(name string) bool { return name == "" || ValidGroupName(name+"-members") }

// Group is a named set of players.
type Group struct {
	Name string
	Size int64
	// Followed says that a game server's files decide the members, and Game is that server's name.
	Followed bool
	Game     string
}

// Member is a player on a list.
type Member struct {
	ID     UUID      `json:"userId"`
	Name   string    `json:"name"`           // for display only, and may be empty
	Until  time.Time `json:"until,omitzero"` // when a ban in the game ends
	Banned bool      `json:"-"`              // here; known only in a page of members
}

// Game is a game server whose files are followed.
type Game struct {
	Name    string // empty for an operator's only one
	Version int64  // rises with every change, so that a stale reading is recognised
	KeyHash string // of the key of `irondoor follow`, if there is one
	ReadAt  time.Time
	Files   map[string]GameFile // by the file's name
}

// GameFile describes the last good reading of one of the game's files.
type GameFile struct {
	Digest   string    `json:"digest,omitempty"` // of the content; empty until there is a good reading
	Modified time.Time `json:"modified,omitzero"`
	Host     string    `json:"host,omitempty"`
	Folder   string    `json:"folder,omitempty"`
	Notes    []string  `json:"notes,omitempty"`
	Trouble  string    `json:"trouble,omitempty"` // why the file is not being followed just now
}
