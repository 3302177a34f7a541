// Package token signs and parses JWTs. Give a [Keyring] its keys with [Keyring.Load],
// then call [Keyring.Sign] and [Parse].
package token

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"

	"irondoor/internal/identity"
)

// MaxLength is the longest token that is looked at.
const MaxLength = 4096

// ErrInvalid is the answer to every token that this server did not sign for
// the purpose at hand.
var ErrInvalid = errors.New("the token was not signed by this server for this purpose")

// Keyring holds the signing keys. It is safe for concurrent use once loaded.
type Keyring struct{ set atomic.Pointer[keySet] }

type keySet struct {
	inOrder []*key
	// byHeader finds a key by the exact header that it writes. No header is
	// ever parsed from a stranger, so alg, jku, jwk and x5u cannot be played with.
	byHeader map[string]*key
	jwks     []byte
}

// Load replaces the keys, which must be in the order in which they begin to sign.
func (r *Keyring) Load(keys []identity.Key) error {
	set := &keySet{byHeader: map[string]*key{}}
	public := jose.JSONWebKeySet{Keys: []jose.JSONWebKey{}}
	for _, stored := range keys {
		k, err := loadKey(stored)
		if err != nil {
			return fmt.Errorf("cannot load key %s: %w", stored.ID, err)
		}
		set.byHeader[k.header] = k
		set.inOrder = append(set.inOrder, k)
		if k.published() {
			public.Keys = append(public.Keys, jose.JSONWebKey{Key: k.public, KeyID: k.ID, Algorithm: k.method.Alg(), Use: "sig"})
		}
	}
	var err error
	if set.jwks, err = json.Marshal(public); err != nil {
		return err
	}
	r.set.Store(set)
	return nil
}

// JWKS returns the public keys as JSON (RFC 7517).
func (r *Keyring) JWKS() []byte { return r.set.Load().jwks }

// LacksKeyOf reports whether raw begins like one of this server's tokens, under
// a key that the ring does not hold.
func (r *Keyring) LacksKeyOf(raw string) bool {
	header, _, _ := strings.Cut(raw, ".")
	set := r.set.Load()
	return set.byHeader[header] == nil && slices.ContainsFunc(set.inOrder, func(k *key) bool { return len(k.header) == len(header) })
}

// Sign signs claims with the newest key of their kind whose time has come.
func (r *Keyring) Sign(claims Claims, now time.Time) (string, error) {
	var current *key
	for _, k := range r.set.Load().inOrder {
		// The first key signs even if this clock is behind the one that made it.
		if k.Purpose == claims.purpose() && (current == nil || !k.SignsFrom.After(now)) {
			current = k
		}
	}
	if current == nil {
		return "", fmt.Errorf("there is no %s key", claims.purpose())
	}
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	if _, isLogout := claims.(Logout); isLogout {
		return current.sign(current.headerFor("logout+jwt"), payload)
	}
	return current.sign(current.header, payload)
}

// Parse returns the claims of a token of kind C that issuer signed. The caller
// checks its expiry, against its own clock, and its audience.
func Parse[C Claims](r *Keyring, raw, issuer string) (C, error) {
	var claims, none C
	header, _, dotted := strings.Cut(raw, ".")
	k := r.set.Load().byHeader[header]
	if len(raw) > MaxLength || !dotted || k == nil || k.Purpose != claims.purpose() {
		return none, ErrInvalid
	}
	payload, err := k.verify(raw)
	if err != nil || json.Unmarshal(payload, &claims) != nil {
		return none, ErrInvalid
	}
	if c := claims.registered(); c.Issuer != issuer || c.Audience == "" || c.ExpiresAt == 0 || c.ID == "" {
		return none, ErrInvalid
	}
	return claims, nil
}
