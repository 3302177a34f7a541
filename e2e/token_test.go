package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	josejwt "github.com/go-jose/go-jose/v4/jwt"
	"github.com/golang-jwt/jwt/v5"

	"irondoor/internal/config"
	"irondoor/internal/store/storetest"
)

// The server signs with golang-jwt, so this is the second opinion.
func TestGoJoseAcceptsATokenFromTheJWKSAlone(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	keys := decode[jose.JSONWebKeySet](s.get(jwksPath).ok())
	parsed, err := josejwt.ParseSigned(s.login("Steve"), []jose.SignatureAlgorithm{jose.ES256})
	check(t, err)
	var got josejwt.Claims
	check(t, parsed.Claims(keys, &got))
	check(t, got.Validate(josejwt.Expected{Issuer: w.publicURL, AnyAudience: []string{w.publicURL}, Time: w.clock.now()}))
	steve, err := w.mojang.Account("Steve")
	check(t, err)
	equal(t, "sub", strings.ReplaceAll(got.Subject, "-", ""), strings.ReplaceAll(steve.ID, "-", ""))
}

type claims struct {
	jwt.RegisteredClaims
	SessionID string `json:"sid"`
	Scope     string `json:"scope"`
	Username  string `json:"preferred_username"`
}

// claimsOf reads a token without checking it.
func claimsOf(t *testing.T, token string) claims {
	t.Helper()
	var c claims
	_, _, err := jwt.NewParser().ParseUnverified(token, &c)
	check(t, err)
	return c
}

// signingKeys returns the published P-256 keys by kid.
func (c client) signingKeys() map[string]*ecdsa.PublicKey {
	c.t.Helper()
	keys := map[string]*ecdsa.PublicKey{}
	for _, key := range decode[struct {
		Keys []struct{ Kid, Kty, Crv, X, Y, D, K string }
	}](c.get(jwksPath).ok()).Keys {
		if key.D != "" || key.K != "" {
			c.t.Errorf("key %s is published with its secret", key.Kid)
		}
		if key.Kty != "EC" || key.Crv != "P-256" {
			continue
		}
		// The uncompressed form of SEC 1, section 2.3.3.
		point := slices.Concat([]byte{4}, unbase64(c.t, key.X), unbase64(c.t, key.Y))
		public, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), point)
		check(c.t, err)
		keys[key.Kid] = public
	}
	return keys
}

func unbase64(t *testing.T, text string) []byte {
	t.Helper()
	raw, err := base64.RawURLEncoding.DecodeString(text)
	check(t, err)
	return raw
}

// forgeries returns, by name, tokens that resemble a real one but were not issued.
func forgeries(t *testing.T, c client, genuine string) map[string]string {
	t.Helper()
	payload := jwt.MapClaims{}
	parsed, parts, err := jwt.NewParser().ParseUnverified(genuine, payload)
	check(t, err)
	resign := func(method jwt.SigningMethod, key any, extra map[string]any) string {
		token := jwt.NewWithClaims(method, payload)
		token.Header = maps.Clone(parsed.Header)
		token.Header["alg"] = method.Alg()
		maps.Copy(token.Header, extra)
		text, err := token.SignedString(key)
		check(t, err)
		return text
	}
	encode := base64.RawURLEncoding.EncodeToString

	own, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	point, err := own.PublicKey.Bytes()
	check(t, err)
	jwk := map[string]string{"kty": "EC", "crv": "P-256", "x": encode(point[1:33]), "y": encode(point[33:])}

	published := slices.Collect(maps.Values(c.signingKeys()))
	publishedDER, err := x509.MarshalPKIXPublicKey(published[0])
	check(t, err)

	changed := maps.Clone(payload)
	changed["scope"] = "account:manage"
	changedJSON, err := json.Marshal(changed)
	check(t, err)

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

func TestSecondLibraryAcceptsTheTokenFromTheJWKSAlone(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	keys := s.signingKeys()
	keyFor := func(token *jwt.Token) (any, error) {
		if key := keys[fmt.Sprint(token.Header["kid"])]; key != nil {
			return key, nil
		}
		return nil, fmt.Errorf("kid %v is not in the JWKS", token.Header["kid"])
	}

	var got claims
	token, err := jwt.ParseWithClaims(s.login("Steve"), &got, keyFor,
		jwt.WithValidMethods([]string{"ES256"}), jwt.WithIssuer(w.publicURL), jwt.WithAudience(w.publicURL),
		jwt.WithExpirationRequired(), jwt.WithIssuedAt(), jwt.WithTimeFunc(w.clock.now))
	check(t, err)
	equal(t, "typ", fmt.Sprint(token.Header["typ"]), "at+jwt")
	exactFields(t, unbase64(t, strings.Split(token.Raw, ".")[1]),
		"iss", "sub", "aud", "iat", "exp", "jti", "sid", "scope", "preferred_username")
	equal(t, "sub", got.Subject, s.account("Steve").ID)
	equal(t, "the token's life", got.ExpiresAt.Sub(got.IssuedAt.Time), thirtyDays)

	if _, err := jwt.Parse(s.join(joinRequest{}).JoinToken, keyFor, jwt.WithTimeFunc(w.clock.now)); err == nil {
		t.Error("a backend that checks only the signature would accept a join token")
	}
}

func TestEveryRouteRefusesTokensThatWeDidNotIssue(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	genuine := s.login("Steve")
	s.checkToken(genuine).ok() // so that any cache holds it

	twin := worldOn(t, storetest.SQLite(t))
	twin.publicURL = w.publicURL

	tokens := forgeries(t, s.client, genuine)
	tokens["a join token"] = s.join(joinRequest{UserID: s.account("Steve").ID}).JoinToken
	tokens["another deployment's"] = twin.start().login("Steve")
	tokens["over 4 KiB"] = genuine + strings.Repeat("A", 4096)
	for name, token := range tokens {
		t.Run(name, func(t *testing.T) {
			c := s.in(t)
			for _, path := range []string{checkPath, "/v1/auth/verify", selfPath, historyPath} {
				c.bearer(token).get(path).refused(401, "invalid_token").hasHeader("X-Auth-Request-User", "")
			}
			c.with("Cookie", "uebliche_token="+token).get(checkPath).refused(401, "invalid_token")
			c.logout(token).refused(401, "invalid_token")
		})
	}
	s.checkToken(genuine).ok()
}

func TestTokenExpiresAfterThirtyDays(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	seen, unseen := s.login("Steve"), s.login("Alex")
	w.clock.advance(thirtyDays - time.Second)
	s.checkToken(seen).ok()
	w.clock.advance(time.Second) // RFC 7519 section 4.1.4: "on or after"
	s.checkToken(seen).refused(401, "invalid_token")
	s.checkToken(unseen).refused(401, "invalid_token")
}

func TestWhereTheCheckLooksForAToken(t *testing.T) {
	s := newWorld(t).start()
	steve, alex := s.login("Steve"), s.login("Alex")
	const who = "X-Auth-Request-Preferred-Username"

	s.get(checkPath).refused(401, "invalid_token")
	s.get(checkPath+"?access_token="+steve).refused(401, "invalid_token")
	s.with("Authorization", "bearer "+steve).get(checkPath).ok().hasHeader(who, "Steve")
	s.with("Cookie", "auth_token="+alex).get(checkPath).ok().hasHeader(who, "Alex")
	s.with("Cookie", "auth_token="+alex+"; uebliche_token="+steve).get(checkPath).ok().hasHeader(who, "Steve")

	cookie := s.with("Cookie", "uebliche_token="+steve)
	cookie.checkToken(alex).ok().hasHeader(who, "Alex")
	cookie.checkToken("not-a-token").refused(401, "invalid_token")
}

func TestScopesAreEnforced(t *testing.T) {
	s := newWorld(t).start()
	c := s.bearer(s.redeem(s.answer("Steve", s.join(joinRequest{Scopes: []string{"totem:read"}}))))
	c.get(checkPath).ok()
	c.get(checkPath + "?scope=totem:read").ok()
	for _, path := range []string{checkPath + "?scope=totem:write", checkPath + "?scope=totem", selfPath, historyPath} {
		c.get(path).refused(403, "insufficient_scope")
	}
	c.get(checkPath + "?service=some-site").is(401)
	c.post(logoutPath, "").is(204)
}

func TestModLoginGivesAnAdminNoPowers(t *testing.T) {
	w := newWorld(t)
	steve, err := w.mojang.Account("Steve")
	check(t, err)
	s := w.start(func(s *config.Settings) { s.Admins = steve.ID })
	self := s.bearer(s.login("Steve")).get(selfPath).ok()
	equal(t, "permissions", string(exactFields(t, self.body, "userId", "name", "permissions")["permissions"]), "[]")
}
