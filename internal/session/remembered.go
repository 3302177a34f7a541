package session

import (
	"crypto/sha256"
	"encoding/binary"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unique"

	"irondoor/internal/identity"
)

// remembered holds what accepted tokens say, at about 200 bytes each. A general cache
// would cost several objects for each token, which the garbage collector would trace
// in every cycle. Here the entries hold no pointers, and a token is known by its SHA-256.
//
// When it is full, a hand goes round and replaces the first entry that has not been
// used since the hand last passed it (the CLOCK algorithm). A new entry counts as
// unused, so tokens that are shown once make way before those that keep coming.
type remembered struct {
	size int

	mu     sync.RWMutex
	places map[uint64]uint32 // by the start of the digest
	pages  []*entryPage      // added as needed, so a large size costs nothing until it is used
	filled int
	hand   int
}

const entriesPerPage = 1024

type entryPage struct {
	kinds   [entriesPerPage]unique.Handle[kind] // first, as the collector stops at the last pointer
	used    [entriesPerPage]atomic.Bool
	entries [entriesPerPage]entry
}

type digest = [sha256.Size]byte

const (
	idLength   = 36 // of a UUID
	nameLength = 16 // at Mojang
)

// entry is the part of a [Caller] that differs from token to token.
type entry struct {
	digest                                   digest
	openedAt, issuedAt, expiresAt, goodUntil int64
	stamp, epoch                             uint32
	length                                   uint8
	text                                     [2*idLength + nameLength]byte // the player's id, the session's, and the name
}

// kind is the part that many tokens share.
type kind struct {
	scopes, serviceID, serviceSlug string
	restOfName                     string // what does not fit the entry
	method                         identity.Method
	linked, original               bool
}

func newRemembered(size int) *remembered {
	return &remembered{size: size, places: map[uint64]uint32{}}
}

func digestOf(token string) digest {
	var room [1024]byte // enough for most tokens, which spares an allocation
	return sha256.Sum256(append(room[:0], token...))
}

func startOf(d digest) uint64 { return binary.LittleEndian.Uint64(d[:]) }

func (r *remembered) at(place int) (*entryPage, int) {
	return r.pages[place/entriesPerPage], place % entriesPerPage
}

// get returns what was remembered of a token, or nil.
func (r *remembered) get(d digest) *Caller {
	r.mu.RLock()
	defer r.mu.RUnlock()
	place, ok := r.places[startOf(d)]
	if !ok {
		return nil
	}
	page, i := r.at(int(place))
	e := &page.entries[i]
	if e.digest != d {
		return nil
	}
	page.used[i].Store(true)
	k, text := page.kinds[i].Value(), string(e.text[:e.length])
	return &Caller{
		Player:    identity.Profile{ID: identity.UUID(text[:idLength]), Name: text[2*idLength:] + k.restOfName},
		SessionID: text[idLength : 2*idLength], Scopes: strings.Fields(k.scopes), Method: k.method, Linked: k.linked,
		OpenedAt: time.UnixMilli(e.openedAt).UTC(), IssuedAt: e.issuedAt, ExpiresAt: e.expiresAt,
		ServiceID: k.serviceID, ServiceSlug: k.serviceSlug, Original: k.original,
		goodUntil: e.goodUntil, stamp: e.stamp, epoch: e.epoch,
	}
}

// set remembers a token, in place of what was known of it.
func (r *remembered) set(d digest, c *Caller) {
	if len(c.Player.ID) != idLength || len(c.SessionID) != idLength {
		return // no token of this server is like that, and it would only be checked again
	}
	e := entry{
		digest: d, openedAt: c.OpenedAt.UnixMilli(), issuedAt: c.IssuedAt, expiresAt: c.ExpiresAt,
		goodUntil: c.goodUntil, stamp: c.stamp, epoch: c.epoch,
	}
	text := string(c.Player.ID) + c.SessionID + c.Player.Name
	e.length = uint8(copy(e.text[:], text))
	k := unique.Make(kind{
		scopes: c.Scopes.String(), serviceID: c.ServiceID, serviceSlug: c.ServiceSlug, restOfName: text[e.length:],
		method: c.Method, linked: c.Linked, original: c.Original,
	})
	r.mu.Lock()
	defer r.mu.Unlock()
	place, ok := r.places[startOf(d)]
	if !ok {
		place = uint32(r.vacate())
		r.places[startOf(d)] = place
	}
	page, i := r.at(int(place))
	page.entries[i], page.kinds[i] = e, k
}

// vacate returns a place for a new entry.
func (r *remembered) vacate() int {
	if r.filled < r.size {
		if r.filled%entriesPerPage == 0 {
			r.pages = append(r.pages, new(entryPage))
		}
		r.filled++
		return r.filled - 1
	}
	for {
		r.hand = (r.hand + 1) % r.size
		if page, i := r.at(r.hand); !page.used[i].Swap(false) {
			delete(r.places, startOf(page.entries[i].digest))
			return r.hand
		}
	}
}
