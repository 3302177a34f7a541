package sandbox

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"encoding/base64"
	"encoding/binary"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	certificateLifetime = 48 * time.Hour
	renewBeforeExpiry   = 8 * time.Hour
)

// A key is slow to make, so each is made at its first use and shared by the
// simulators of a process. None changes afterwards.
var (
	oldestKey   = sync.OnceValue(newKey)
	currentKey  = sync.OnceValue(newKey)
	nextKey     = sync.OnceValue(newKey)
	propertyKey = sync.OnceValue(newKey)
)

func newKey() *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err) // only a size that is too small fails
	}
	return key
}

func spki(key *rsa.PrivateKey) []byte {
	der, _ := x509.MarshalPKIXPublicKey(&key.PublicKey) // an RSA key always marshals
	return der
}

type publishedKey struct {
	PublicKey []byte `json:"publicKey"`
}

func (s *Simulator) publicKeys(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.PublicKeysOutage, sw.RetryAfterSeconds) {
		return
	}
	// The key in use is never the first, so a reader has to try each.
	older, newer := oldestKey, currentKey
	if sw.RotatedKeys {
		older, newer = currentKey, nextKey
	}
	others := []publishedKey{{spki(propertyKey())}}
	writeJSON(w, http.StatusOK, map[string][]publishedKey{
		"playerCertificateKeys": {{spki(older())}, {spki(newer())}},
		"profilePropertyKeys":   others,
		"authenticationKeys":    others,
	})
}

type keyPair struct {
	PrivateKey string `json:"privateKey"`
	PublicKey  string `json:"publicKey"`
}

type playerCertificate struct {
	KeyPair        keyPair   `json:"keyPair"`
	SignatureV1    []byte    `json:"publicKeySignature"`
	SignatureV2    []byte    `json:"publicKeySignatureV2"`
	ExpiresAt      time.Time `json:"expiresAt"`
	RefreshedAfter time.Time `json:"refreshedAfter"`
}

// certificate ignores JoinRefusal: a banned account is reported to get one.
func (s *Simulator) certificate(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.CertificateOutage, sw.RetryAfterSeconds) {
		return
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	p, found := s.snapshot(func(d *directory) *player { return d.holderOf(token) })
	if !found || !strings.EqualFold(scheme, "Bearer") {
		writeMojangError(w, r, http.StatusUnauthorized, "", "")
		return
	}
	issuer := currentKey
	if sw.SignWithPropertyKey {
		issuer = propertyKey
	} else if sw.RotatedKeys {
		issuer = nextKey
	}
	key := newKey()
	private, _ := x509.MarshalPKCS8PrivateKey(key) // an RSA key always marshals
	pair := keyPair{mojangPEM("RSA PRIVATE KEY", private), mojangPEM("RSA PUBLIC KEY", spki(key))}
	// The text is finer than the signed milliseconds, and a reader must not round it up.
	expires := s.now().UTC().Add(certificateLifetime).Truncate(time.Millisecond).Add(789 * time.Microsecond)
	if sw.LongCertificates {
		expires = time.Date(2038, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	writeJSON(w, http.StatusOK, playerCertificate{
		KeyPair:        pair,
		SignatureV1:    signSHA1(issuer(), []byte(strconv.FormatInt(expires.UnixMilli(), 10)+pair.PublicKey)),
		SignatureV2:    signSHA1(issuer(), slices.Concat(p.id[:], binary.BigEndian.AppendUint64(nil, uint64(expires.UnixMilli())), spki(key))),
		ExpiresAt:      expires,
		RefreshedAfter: expires.Add(-renewBeforeExpiry),
	})
}

func signSHA1(key *rsa.PrivateKey, message []byte) []byte {
	sum := sha1.Sum(message)
	signature, _ := rsa.SignPKCS1v15(nil, key, crypto.SHA1, sum[:]) // the digest always fits the key
	return signature
}

// mojangPEM has lines of 76 columns. Mojang's labels name PKCS#1, though SPKI
// and PKCS#8 are inside.
func mojangPEM(label string, der []byte) string {
	lines := []string{"-----BEGIN " + label + "-----"}
	for line := range slices.Chunk(base64.StdEncoding.AppendEncode(nil, der), 76) {
		lines = append(lines, string(line))
	}
	return strings.Join(lines, "\n") + "\n-----END " + label + "-----\n"
}
