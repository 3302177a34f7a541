package sandbox

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/google/uuid"
)

const (
	maxAccounts   = 500_000
	maxNameLength = 16
	tokenPrefix   = "sandbox."
)

var (
	errFull      = errors.New("the simulator holds as many accounts as it can; restart it to empty it")
	errNameTaken = errors.New("another account has that name")
	errNoAccount = errors.New("no account has that name")
)

// Account is what a launcher would hand to the game.
type Account struct {
	ID          string `json:"id"` // with dashes
	Name        string `json:"name"`
	AccessToken string `json:"accessToken"`
}

// Account returns the account with this name, and creates it if there is none.
// Case is ignored and the first spelling is kept. The UUID and the access token
// follow from the name, so they are the same after a restart.
func (s *Simulator) Account(name string) (Account, error) {
	if err := checkName(name); err != nil {
		return Account{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	p, err := s.players.obtain(name)
	if err != nil {
		return Account{}, err
	}
	return Account{ID: p.id.String(), Name: p.name, AccessToken: p.token}, nil
}

// Rename changes an account's name and keeps its UUID and access token. The old
// name becomes free, and whoever takes it next is a different player.
func (s *Simulator) Rename(oldName, newName string) error {
	if err := checkName(newName); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.players.named(oldName)
	if p == nil {
		return fmt.Errorf("rename %q: %w", oldName, errNoAccount)
	}
	if other := s.players.named(newName); other != nil && other != p {
		return fmt.Errorf("rename to %q: %w", newName, errNameTaken)
	}
	delete(s.players.byName, strings.ToLower(p.name))
	s.players.byName[strings.ToLower(newName)] = p
	p.name, p.spellingUnknown = newName, false
	return nil
}

// checkName applies the vanilla server's rule, which is looser than the one for
// new accounts: old names like "x" and "Mr.Dot" still sign in.
func checkName(name string) error {
	for _, r := range name {
		if r < '!' || r > '~' {
			return fmt.Errorf("a name holds only printable ASCII without spaces, not %q", r)
		}
	}
	if name == "" || len(name) > maxNameLength {
		return fmt.Errorf("a name has 1 to %d characters, not %d", maxNameLength, len(name))
	}
	return nil
}

type player struct {
	id    uuid.UUID
	name  string
	token string
	// spellingUnknown marks a player restored from a token, which holds the
	// name in lower case only.
	spellingUnknown bool
	joins           joinState
}

// directory indexes the players. Simulator.mu guards it.
type directory struct {
	capacity int
	byName   map[string]*player // lower case
	byID     map[uuid.UUID]*player
}

func newDirectory(capacity int) directory {
	return directory{capacity: capacity, byName: map[string]*player{}, byID: map[uuid.UUID]*player{}}
}

func (d *directory) named(name string) *player {
	return d.byName[strings.ToLower(name)]
}

func (d *directory) obtain(name string) (*player, error) {
	if p := d.named(name); p != nil {
		if p.spellingUnknown {
			p.name, p.spellingUnknown = name, false
		}
		return p, nil
	}
	if len(d.byID) >= d.capacity {
		return nil, errFull
	}
	key := strings.ToLower(name)
	// A renamed player keeps the UUID of the old name, so its next owner needs
	// another seed. No name holds a space, so this one is nobody else's.
	seed := key
	for n := 2; d.byID[idOf(seed)] != nil; n++ {
		seed = key + " " + strconv.Itoa(n)
	}
	p := &player{id: idOf(seed), name: name, token: tokenOf(seed)}
	d.byName[key], d.byID[p.id] = p, p
	return p, nil
}

// holderOf returns the player whose token this is, or nil. A token from before a
// restart brings its player back, so a running game need not ask for it again.
func (d *directory) holderOf(token string) *player {
	raw, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(token, tokenPrefix))
	seed := string(raw)
	if err != nil || tokenOf(seed) != token {
		return nil
	}
	if p := d.byID[idOf(seed)]; p != nil {
		return p
	}
	if checkName(seed) != nil || seed != strings.ToLower(seed) || d.named(seed) != nil {
		return nil
	}
	p, err := d.obtain(seed)
	if err != nil {
		return nil
	}
	p.spellingUnknown = true
	return p
}

func tokenOf(seed string) string {
	return tokenPrefix + base64.RawURLEncoding.EncodeToString([]byte(seed))
}

// idOf gives a UUID that looks like Mojang's: version 4 (RFC 9562 section 5.4).
func idOf(seed string) uuid.UUID {
	return uuid.NewHash(sha256.New(), uuid.Nil, []byte("irondoor-sandbox\n"+seed), 4)
}
