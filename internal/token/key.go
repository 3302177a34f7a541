package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/go-jose/go-jose/v4"

	"irondoor/internal/identity"
)

// kind fixes the algorithm and the typ header of a purpose, so that a token
// has no say in how it is checked (RFC 8725 §3.1, §3.11).
type kind struct {
	algorithm jose.SignatureAlgorithm
	typ       string
}

func kindOf(purpose identity.KeyPurpose) (kind, bool) {
	switch purpose {
	case identity.KeyAccess:
		return kind{jose.ES256, "at+jwt"}, true
	case identity.KeyID: // the one algorithm that every OpenID client must support
		return kind{jose.RS256, "JWT"}, true
	case identity.KeyJoin: // only this server reads them, and anyone may ask for one, so they are cheap
		return kind{jose.HS256, "join+jwt"}, true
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
	signer jose.Signer
	// checker is the public key, or the HMAC key itself.
	checker crypto.PublicKey
}

func loadKey(stored identity.Key) (*key, error) {
	kind, ok := kindOf(stored.Purpose)
	if !ok {
		return nil, fmt.Errorf("its purpose %q is unknown", stored.Purpose)
	}
	k := &key{Key: stored, kind: kind, checker: stored.Material}
	var private crypto.PrivateKey = stored.Material
	if kind.algorithm != jose.HS256 {
		parsed, err := x509.ParsePKCS8PrivateKey(stored.Material)
		signer, ok := parsed.(crypto.Signer)
		if !ok {
			return nil, fmt.Errorf("it is not a signing key: %w", err)
		}
		private, k.checker = signer, signer.Public()
	}
	options := new(jose.SignerOptions).WithType(jose.ContentType(kind.typ)).WithHeader("kid", stored.ID)
	var err error
	k.signer, err = jose.NewSigner(jose.SigningKey{Algorithm: kind.algorithm, Key: private}, options)
	return k, err
}

func (k *key) sign(payload []byte) (string, error) {
	signed, err := k.signer.Sign(payload)
	if err != nil {
		return "", err
	}
	return signed.CompactSerialize()
}

func (k *key) verify(raw string) ([]byte, error) {
	signed, err := jose.ParseSignedCompact(raw, []jose.SignatureAlgorithm{k.algorithm})
	if err != nil {
		return nil, err
	}
	return signed.Verify(k.checker)
}
