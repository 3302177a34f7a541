// Package certificate checks the key pairs that Mojang gives to players. Read
// Mojang's keys with [ParseIssuers], then call [Certificate.IssuedBy] and
// [Certificate.Signed]. It does no I/O.
package certificate

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"irondoor/internal/identity"
)

const (
	minKeyBits = 2048
	maxKeyBits = 8192
	maxIssuers = 16
)

// Certificate is Mojang's word that a public key is a player's.
type Certificate struct {
	Player    identity.UUID
	PublicKey []byte // SPKI
	ExpiresAt int64  // Unix ms
	Signature []byte
}

// IssuedBy reports whether one of the keys made the V2 signature. A V1
// signature covers no UUID, so it is never tried.
func (c Certificate) IssuedBy(issuers []*rsa.PublicKey) bool {
	signed, err := hex.DecodeString(c.Player.Undashed())
	if err != nil || len(signed) != 16 {
		return false
	}
	sum := sha1.Sum(append(binary.BigEndian.AppendUint64(signed, uint64(c.ExpiresAt)), c.PublicKey...))
	return slices.ContainsFunc(issuers, func(key *rsa.PublicKey) bool {
		return rsa.VerifyPKCS1v15(key, crypto.SHA1, sum[:], c.Signature) == nil
	})
}

// Signed reports whether the player's key made a SHA256withRSA signature of message.
func (c Certificate) Signed(message string, signature []byte) bool {
	key, err := parseKey(c.PublicKey)
	sum := sha256.Sum256([]byte(message))
	return err == nil && rsa.VerifyPKCS1v15(key, crypto.SHA256, sum[:], signature) == nil
}

func parseKey(spki []byte) (*rsa.PublicKey, error) {
	parsed, _ := x509.ParsePKIXPublicKey(spki) // an error leaves nil, which is no RSA key
	key, ok := parsed.(*rsa.PublicKey)
	if !ok || key.N.BitLen() < minKeyBits || key.N.BitLen() > maxKeyBits {
		return nil, fmt.Errorf("is not an RSA public key of %d to %d bits in SPKI form", minKeyBits, maxKeyBits)
	}
	return key, nil
}

// Mojang's labels say RSA PUBLIC KEY although SPKI is inside, so they are not read.
var pemBlock = regexp.MustCompile(`-----BEGIN [A-Z ]+-----([^-]*)-----END [A-Z ]+-----`)

// Decode reads base64, with or without line breaks, padding and PEM labels.
func Decode(text string) ([]byte, bool) {
	if block := pemBlock.FindStringSubmatch(text); block != nil {
		text = block[1]
	}
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(text), ""), "="))
	return decoded, err == nil && len(decoded) > 0
}

// ParseIssuers reads the reply of Mojang's /publickeys, or PEM blocks. Of the
// reply it takes only the keys that sign player certificates.
func ParseIssuers(file []byte) ([]*rsa.PublicKey, error) {
	// Windows PowerShell saves a download as UTF-16.
	file, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), file)
	if err != nil {
		return nil, fmt.Errorf("the keys are not text: %w", err)
	}
	text := strings.TrimSpace(string(file))
	var encoded []string
	if strings.HasPrefix(text, "{") {
		var reply struct{ PlayerCertificateKeys []struct{ PublicKey string } }
		if err := json.Unmarshal([]byte(text), &reply); err != nil {
			return nil, errors.New("the keys' JSON is broken, or is not the reply of /publickeys")
		}
		for _, entry := range reply.PlayerCertificateKeys {
			encoded = append(encoded, entry.PublicKey)
		}
	} else if encoded = pemBlock.FindAllString(text, -1); len(encoded) != strings.Count(text, "-----BEGIN") {
		return nil, errors.New("a PEM block is cut short")
	}
	if len(encoded) == 0 || len(encoded) > maxIssuers {
		return nil, fmt.Errorf("expected 1 to %d keys, as playerCertificateKeys in JSON or as PEM; found %d", maxIssuers, len(encoded))
	}
	keys := make([]*rsa.PublicKey, len(encoded))
	for i, entry := range encoded {
		spki, _ := Decode(entry) // what is not base64 is no key either
		if keys[i], err = parseKey(spki); err != nil {
			return nil, fmt.Errorf("key %d %w", i+1, err)
		}
	}
	return keys, nil
}
