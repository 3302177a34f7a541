package certificate

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"math/big"
	"strings"
	"testing"
)

// keyOf returns an SPKI whose modulus has that size. Nobody has its private half.
func keyOf(bits int) []byte {
	der, _ := x509.MarshalPKIXPublicKey(&rsa.PublicKey{N: new(big.Int).SetBit(big.NewInt(1), bits-1, 1), E: 65537})
	return der
}

func asPEM(der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))
}

func asJSON(list string, der []byte) string {
	return fmt.Sprintf(`{%q: [{"publicKey": %q}]}`, list, base64.StdEncoding.EncodeToString(der))
}

func TestParseIssuers(t *testing.T) {
	key := keyOf(4096)
	for file, want := range map[string]string{
		"\xff\xfe" + strings.Join(strings.Split(asPEM(key), ""), "\x00") + "\x00": "1 keys",
		asJSON("playerCertificateKeys", key):                                      "1 keys",
		"\ufeff" + asJSON("playerCertificateKeys", key):                           "1 keys",
		strings.ReplaceAll(asPEM(key)+asPEM(key), "\n", "\r\n"):                   "2 keys",
		asJSON("profilePropertyKeys", key):                                        "found 0",
		asJSON("playerCertificateKeys", key)[:99]:                                 "JSON is broken",
		asPEM(key) + asPEM(key)[:99]:                                              "cut short",
		asPEM(key) + asPEM(keyOf(1024)):                                           "key 2 is not",
		asPEM(keyOf(maxKeyBits + 1)):                                              "key 1 is not",
		strings.Repeat(asPEM(key), maxIssuers+1):                                  "found 17",
	} {
		keys, err := ParseIssuers([]byte(file))
		if got := fmt.Sprint(len(keys), " keys, ", err); !strings.Contains(got, want) {
			t.Errorf("%.60q gives %s, want %s", file, got, want)
		}
	}
}

func FuzzParseIssuers(f *testing.F) {
	f.Add([]byte(asPEM(keyOf(2048))))
	f.Add([]byte(asJSON("playerCertificateKeys", keyOf(2048))))
	f.Fuzz(func(t *testing.T, file []byte) {
		keys, err := ParseIssuers(file)
		if (err == nil) == (len(keys) == 0) || len(keys) > maxIssuers {
			t.Fatalf("%d keys, and the error %v", len(keys), err)
		}
		for _, key := range keys {
			if bits := key.N.BitLen(); bits < minKeyBits || bits > maxKeyBits {
				t.Fatalf("a key of %d bits is taken", bits)
			}
		}
	})
}

func FuzzDecode(f *testing.F) {
	f.Add(keyOf(2048))
	f.Add([]byte("-----BEGIN A-----QQ==-----END A-----"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if decoded, ok := Decode(string(data)); ok && len(decoded) >= len(data) {
			t.Fatalf("%q grows to %q", data, decoded)
		}
		for _, text := range []string{asPEM(data), base64.StdEncoding.EncodeToString(data), base64.RawStdEncoding.EncodeToString(data)} {
			if decoded, ok := Decode(text); ok != (len(data) > 0) || !bytes.Equal(decoded, data) {
				t.Fatalf("%q gives %q, %t", text, decoded, ok)
			}
		}
	})
}

func FuzzUnsignedCertificate(f *testing.F) {
	issuer, err := parseKey(keyOf(2048))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(keyOf(2048), make([]byte, 256), int64(1))
	f.Fuzz(func(t *testing.T, key, signature []byte, expires int64) {
		c := Certificate{Player: "8667ba71-b85a-4004-af54-457a9734eed7", PublicKey: key, ExpiresAt: expires, Signature: signature}
		if c.IssuedBy([]*rsa.PublicKey{issuer}) || c.Signed("join token", signature) {
			t.Fatal("a signature that no key made is taken")
		}
	})
}
