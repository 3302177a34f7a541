// Package identity holds the words that every other package speaks: [Player],
// [Session], [Scopes], and the one [Error] type. It does no I/O.
package identity

import (
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"
)

// UUID is a player's id, dashed and in lower case.
type UUID string

// ParseUUID reads a UUID with or without dashes, in any case.
func ParseUUID(text string) (UUID, bool) {
	if len(text) != 32 && len(text) != 36 { // the library also reads URNs and braces
		return "", false
	}
	id, err := uuid.Parse(text)
	if err != nil {
		return "", false
	}
	return UUID(id.String()), true
}

// Undashed is the form that Mojang uses.
func (u UUID) Undashed() string { return strings.ReplaceAll(string(u), "-", "") }

// NewID returns an id for a row. Ids sort by age, so that inserts touch only
// the end of an index.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

// Profile is what every way of signing in proves.
type Profile struct {
	ID   UUID
	Name string
}

// Player is a Minecraft account that has signed in here.
type Player struct {
	Profile
	CreatedAt    time.Time
	LastSignInAt time.Time
	Banned       bool
}

// Ban keeps an account out. It needs no Player, and outlives one.
type Ban struct {
	PlayerID  UUID
	Reason    string
	CreatedAt time.Time
}

// MaxNameLength leaves room for old accounts and other Yggdrasil servers,
// whose names break today's rule of 3 to 16 letters, digits and underscores.
const MaxNameLength = 32

// ValidName reports whether name could be a player's.
func ValidName(name string) bool {
	return strings.TrimSpace(name) != "" && PlainText(name, MaxNameLength)
}

// PlainText reports whether text is one line of at most limit characters, with
// nothing that steers a terminal or reorders the text around it.
func PlainText(text string, limit int) bool {
	return utf8.ValidString(text) && utf8.RuneCountInString(text) <= limit && !strings.ContainsFunc(text, steers)
}

// Clip makes PlainText of text that cannot be refused, such as a user agent.
func Clip(text string, limit int) string {
	if PlainText(text, limit) {
		return text
	}
	kept := make([]rune, 0, limit)
	for _, r := range text {
		if len(kept) == limit {
			break
		}
		if steers(r) {
			r = utf8.RuneError
		}
		kept = append(kept, r)
	}
	return string(kept)
}

func steers(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
