package rig

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"github.com/golang-jwt/jwt/v5"
)

type Claims struct {
	jwt.RegisteredClaims
	SessionID string `json:"sid"`
	Scope     string `json:"scope"`
	Username  string `json:"preferred_username"`
}

// ClaimsOf reads a token without checking it.
func ClaimsOf(t *testing.T, token string) Claims {
	t.Helper()
	var c Claims
	_, _, err := jwt.NewParser().ParseUnverified(token, &c)
	Check(t, err)
	return c
}

// SigningKeys returns the published P-256 keys by kid.
func (c Client) SigningKeys() map[string]*ecdsa.PublicKey {
	c.T.Helper()
	keys := map[string]*ecdsa.PublicKey{}
	for _, key := range Decode[struct {
		Keys []struct{ Kid, Kty, Crv, X, Y, D, K string }
	}](c.Get(JWKSPath).Ok()).Keys {
		if key.D != "" || key.K != "" {
			c.T.Errorf("key %s is published with its secret", key.Kid)
		}
		if key.Kty != "EC" || key.Crv != "P-256" {
			continue
		}
		// The uncompressed form of SEC 1, section 2.3.3.
		point := slices.Concat([]byte{4}, Unbase64(c.T, key.X), Unbase64(c.T, key.Y))
		public, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), point)
		Check(c.T, err)
		keys[key.Kid] = public
	}
	return keys
}

func Unbase64(t *testing.T, text string) []byte {
	t.Helper()
	raw, err := base64.RawURLEncoding.DecodeString(text)
	Check(t, err)
	return raw
}

// Forgeries returns, by name, tokens that resemble a real one but were not issued.
func Forgeries(t *testing.T, c Client, genuine string) map[string]string {
	t.Helper()
	payload := jwt.MapClaims{}
	parsed, parts, err := jwt.NewParser().ParseUnverified(genuine, payload)
	Check(t, err)
	resign := func(method jwt.SigningMethod, key any, extra map[string]any) string {
		token := jwt.NewWithClaims(method, payload)
		token.Header = maps.Clone(parsed.Header)
		token.Header["alg"] = method.Alg()
		maps.Copy(token.Header, extra)
		text, err := token.SignedString(key)
		Check(t, err)
		return text
	}
	encode := base64.RawURLEncoding.EncodeToString

	own, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Check(t, err)
	point, err := own.PublicKey.Bytes()
	Check(t, err)
	jwk := map[string]string{"kty": "EC", "crv": "P-256", "x": encode(point[1:33]), "y": encode(point[33:])}

	published := slices.Collect(maps.Values(c.SigningKeys()))
	publishedDER, err := x509.MarshalPKIXPublicKey(published[0])
	Check(t, err)

	changed := maps.Clone(payload)
	changed["scope"] = "account:manage"
	changedJSON, err := json.Marshal(changed)
	Check(t, err)

	return map[string]string{
		"alg none":                  resign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil),
		"HS256 with the public key": resign(jwt.SigningMethodHS256, publishedDER, nil),
		"HS256 with an empty key":   resign(jwt.SigningMethodHS256, []byte{0}, nil), // HMAC pads keys with zeros
		"another key":               resign(jwt.SigningMethodES256, own, nil),
		"another key and kid":       resign(jwt.SigningMethodES256, own, map[string]any{"kid": "other"}),
		"another key in the header": resign(jwt.SigningMethodES256, own, map[string]any{"jwk": jwk}),
		"changed claims":            parts[0] + "." + encode(changedJSON) + "." + parts[2],
		"no signature":              parts[0] + "." + parts[1] + ".",
		"a signature of zeros":      parts[0] + "." + parts[1] + "." + encode(make([]byte, 64)),
		"a fourth part":             genuine + ".e30",
		"not a JWT":                 "not-a-token",
	}
}
