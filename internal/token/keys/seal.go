package keys

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"sync"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// A sealed key is stored as "sealed1:SALT:BASE64": AES-256-GCM, under a key that
// PBKDF2-SHA256 derives from the secret. Any other is plain base64.
const (
	sealedPrefix = "sealed1:"
	iterations   = 600_000
)

// IsSealed reports whether a key is stored under a secret.
func IsSealed(s store.StoredKey) bool { return strings.HasPrefix(s.Material, sealedPrefix) }

func saltOf(s store.StoredKey) string {
	salt, _, _ := strings.Cut(strings.TrimPrefix(s.Material, sealedPrefix), ":")
	return salt
}

// sealer writes keys. The zero value writes them in the clear.
type sealer struct {
	salt string
	aead cipher.AEAD
}

// ciphers remembers derived keys, since deriving one is slow on purpose.
type ciphers struct {
	mu    sync.Mutex
	known map[[2]string]cipher.AEAD
}

func (c *ciphers) sealer(secret, salt string) (sealer, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if aead := c.known[[2]string{secret, salt}]; aead != nil || secret == "" {
		return sealer{salt, aead}, nil
	}
	key, err := pbkdf2.Key(sha256.New, secret, []byte(salt), iterations, 32)
	if err != nil {
		return sealer{}, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return sealer{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if c.known == nil {
		c.known = map[[2]string]cipher.AEAD{}
	}
	c.known[[2]string{secret, salt}] = aead
	return sealer{salt, aead}, err
}

// boundTo keeps a sealed key from being moved to another row.
func boundTo(s store.StoredKey) []byte { return []byte(s.ID + " " + string(s.Purpose)) }

func (s sealer) seal(key identity.Key) store.StoredKey {
	stored := store.StoredKey{ID: key.ID, Purpose: key.Purpose, CreatedAt: key.CreatedAt, SignsFrom: key.SignsFrom}
	material := key.Material
	if s.aead != nil {
		stored.Material, material = sealedPrefix+s.salt+":", s.aead.Seal(nil, nil, material, boundTo(stored))
	}
	stored.Material += base64.StdEncoding.EncodeToString(material)
	return stored
}

func (k *Store) unsealAll(stored []store.StoredKey) ([]identity.Key, error) {
	keys := make([]identity.Key, len(stored))
	for i, s := range stored {
		material, err := k.unseal(s)
		if err != nil {
			return nil, err
		}
		keys[i] = identity.Key{ID: s.ID, Purpose: s.Purpose, Material: material, CreatedAt: s.CreatedAt, SignsFrom: s.SignsFrom}
	}
	return keys, nil
}

func (k *Store) unseal(s store.StoredKey) ([]byte, error) {
	material, err := base64.StdEncoding.DecodeString(s.Material[strings.LastIndexByte(s.Material, ':')+1:])
	switch {
	case err != nil:
		return nil, fmt.Errorf("key %s is damaged; restore a backup: %w", s.ID, err)
	case !IsSealed(s):
		return material, nil
	case k.Secret == "":
		return nil, errors.New("IRONDOOR_SECRET is not set, but the keys in this database are sealed under one")
	}
	opener, err := k.ciphers.sealer(k.Secret, saltOf(s))
	if err != nil {
		return nil, err
	}
	if material, err = opener.aead.Open(nil, nil, material, boundTo(s)); err != nil {
		return nil, errors.New("IRONDOOR_SECRET is not the secret that the keys in this database are sealed under; nothing was changed")
	}
	return material, nil
}

// Fits returns nil if the secret opens all these keys. It needs no database.
func (k *Store) Fits(stored []store.StoredKey) error {
	_, err := k.unsealAll(stored)
	return err
}
