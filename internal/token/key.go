package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"irondoor/internal/identity"
)

// kind fixes the algorithm and the typ header of a purpose, so that a token
// has no say in how it is checked (RFC 8725 §3.1, §3.11).
type kind struct {
	method jwt.SigningMethod
	typ    string
}

func kindOf(purpose identity.KeyPurpose) (kind, bool) {
	switch purpose {
	case identity.KeyAccess:
		return kind{jwt.SigningMethodES256, "at+jwt"}, true
	case identity.KeyID: // the one algorithm that every OpenID client must support
		return kind{jwt.SigningMethodRS256, "JWT"}, true
	case identity.KeyJoin: // only this server reads them, and anyone may ask for one, so they are cheap
		return kind{jwt.SigningMethodHS256, "join+jwt"}, true
	}
	return kind{}, false
}

// Purposes lists the purposes that need a key.
func Purposes() []identity.KeyPurpose {
	return []identity.KeyPurpose{identity.KeyAccess, identity.KeyID, identity.KeyJoin}
}

// LongestLife is how long a token of a purpose can last, and so how long its
// key is needed after it last signed.
func LongestLife(purpose identity.KeyPurpose) time.Duration {
	switch purpose {
	case identity.KeyJoin:
		return JoinLife
	case identity.KeyID:
		return IDLife
	}
	return AccessLife
}

// NewKey makes a key that signs from the given time.
func NewKey(purpose identity.KeyPurpose, now, signsFrom time.Time) (identity.Key, error) {
	k := identity.Key{ID: rand.Text()[:12], Purpose: purpose, CreatedAt: now, SignsFrom: signsFrom}
	if purpose == identity.KeyJoin {
		k.Material = make([]byte, 32)
		_, err := rand.Read(k.Material)
		return k, err
	}
	var private crypto.Signer
	var err error
	if purpose == identity.KeyID {
		private, err = rsa.GenerateKey(rand.Reader, 2048)
	} else {
		private, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	}
	if err != nil {
		return k, err
	}
	k.Material, err = x509.MarshalPKCS8PrivateKey(private)
	return k, err
}

// key is a Key that is ready for use.
type key struct {
	identity.Key
	kind
	header string // encoded, as every token of this key begins
	// For HMAC, both are the same bytes.
	private crypto.PrivateKey
	public  crypto.PublicKey
}

// encoding is strict, since each other spelling of the same bytes would be a
// new join token to Mojang, and a new entry in a cache.
var encoding = base64.RawURLEncoding.Strict()

func loadKey(stored identity.Key) (*key, error) {
	kind, ok := kindOf(stored.Purpose)
	if !ok {
		return nil, fmt.Errorf("its purpose %q is unknown", stored.Purpose)
	}
	k := &key{Key: stored, kind: kind, private: stored.Material, public: stored.Material}
	k.header = k.headerFor(kind.typ)
	if k.published() {
		parsed, err := x509.ParsePKCS8PrivateKey(stored.Material)
		signer, ok := parsed.(crypto.Signer)
		if !ok {
			return nil, fmt.Errorf("it is not a signing key: %w", err)
		}
		k.private, k.public = signer, signer.Public()
	}
	return k, nil
}

// headerFor writes a header. Tokens are matched by these exact bytes, so they are part of the stored format.
func (k *key) headerFor(typ string) string {
	return encoding.EncodeToString(fmt.Appendf(nil, `{"alg":%q,"kid":%q,"typ":%q}`, k.method.Alg(), k.ID, typ))
}

func (k *key) published() bool { return k.Purpose != identity.KeyJoin }

// sign writes the compact form of RFC 7515 §7.1.
func (k *key) sign(header string, payload []byte) (string, error) {
	signed := header + "." + encoding.EncodeToString(payload)
	signature, err := k.method.Sign(signed, k.private)
	if err != nil {
		return "", err
	}
	return signed + "." + encoding.EncodeToString(signature), nil
}

// verify returns the payload of a token that begins with the key's header and a dot.
func (k *key) verify(raw string) ([]byte, error) {
	payload, encoded, _ := strings.Cut(raw[len(k.header)+1:], ".")
	signature, err := encoding.DecodeString(encoded)
	if err != nil || strings.ContainsAny(encoded, "\r\n") { // which even strict decoding skips
		return nil, ErrInvalid
	}
	if err := k.method.Verify(raw[:len(k.header)+1+len(payload)], signature, k.public); err != nil {
		return nil, err
	}
	return encoding.DecodeString(payload)
}
