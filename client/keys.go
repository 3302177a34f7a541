package client

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	keysFresh  = 5 * time.Minute // then they are fetched again in the background
	keysUsable = time.Hour       // bounds how long an outage can hide a revoked key
	fetchPause = time.Second     // whatever strangers put in a kid
)

// keyCache holds the server's public keys.
type keyCache struct {
	url       string
	transport transport

	mu        sync.Mutex
	keys      map[string]*ecdsa.PublicKey
	fetchedAt time.Time
	next      *keyFetch // one that has not begun

	turn      chan struct{} // holds a value during a fetch
	notBefore time.Time     // guarded by turn
}

type keyFetch struct {
	done chan struct{}
	keys map[string]*ecdsa.PublicKey
	err  error
}

// find returns nil only if a fetch that began after the call lacks the key. So
// the token of a key that is a moment old waits a little, and is not refused.
func (c *keyCache) find(ctx context.Context, id string) (*ecdsa.PublicKey, error) {
	c.mu.Lock()
	key, age := c.keys[id], time.Since(c.fetchedAt)
	if c.next == nil && (key == nil || age >= keysFresh) {
		c.next = &keyFetch{done: make(chan struct{})}
		go c.run(c.next)
	}
	next := c.next
	c.mu.Unlock()

	if key != nil && age < keysUsable {
		return key, nil
	}
	select {
	case <-next.done:
		return next.keys[id], next.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// run serves many requests, so it takes the context of none.
func (c *keyCache) run(f *keyFetch) {
	defer close(f.done)
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	time.Sleep(time.Until(c.notBefore))
	c.notBefore = time.Now().Add(fetchPause)

	c.mu.Lock()
	c.next = nil
	c.mu.Unlock()
	if f.keys, f.err = c.download(); f.err == nil {
		c.mu.Lock()
		c.keys, c.fetchedAt = f.keys, time.Now()
		c.mu.Unlock()
	}
}

func (c *keyCache) download() (map[string]*ecdsa.PublicKey, error) {
	ctx, cancel := context.WithTimeout(context.Background(), checkTimeout)
	defer cancel()
	body, err := c.transport.send(ctx, request{url: c.url})
	if err != nil {
		return nil, err
	}
	return readKeys(body)
}

// readKeys returns the ES256 keys of a JWK Set, by their ids.
func readKeys(body []byte) (map[string]*ecdsa.PublicKey, error) {
	var set struct {
		Keys []struct{ Kid, Alg, X, Y string }
	}
	if err := json.Unmarshal(body, &set); err != nil {
		return nil, fmt.Errorf("the reply is not the expected JSON: %w", err)
	}
	keys := map[string]*ecdsa.PublicKey{}
	for _, k := range set.Keys {
		x, errX := base64.RawURLEncoding.DecodeString(k.X)
		y, errY := base64.RawURLEncoding.DecodeString(k.Y)
		key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{4}, x, y))
		// RFC 7517 section 5: keys of other kinds are passed over. Each coordinate
		// has its full length (RFC 7518 section 6.2.1.2).
		if k.Alg == "ES256" && len(x) == len(y) && errors.Join(errX, errY, err) == nil {
			keys[k.Kid] = key
		}
	}
	if len(keys) == 0 {
		return nil, errors.New("the reply holds no ES256 key")
	}
	return keys, nil
}
