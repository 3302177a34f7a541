package identity

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"strings"
)

const secretBytes = 32

// SecretLength is the length of what NewSecret returns.
const SecretLength = (secretBytes*8 + 5) / 6

// NewSecret returns 256 random bits as URL-safe text.
func NewSecret() string {
	secret := make([]byte, secretBytes)
	_, _ = rand.Read(secret) // never fails
	return base64.RawURLEncoding.EncodeToString(secret)
}

// Digest is what the database holds in place of a secret. The secrets are
// random, so a slow hash would add nothing.
func Digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\n")))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}
