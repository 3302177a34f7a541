package mod

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	josejwt "github.com/go-jose/go-jose/v4/jwt"
	"github.com/golang-jwt/jwt/v5"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/store/storetest"
)

// The server signs with golang-jwt, so this is the second opinion.
func TestGoJoseAcceptsATokenFromTheJWKSAlone(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	keys := Decode[jose.JSONWebKeySet](s.Get(JWKSPath).Ok())
	parsed, err := josejwt.ParseSigned(s.Login("Steve"), []jose.SignatureAlgorithm{jose.ES256})
	Check(t, err)
	var got josejwt.Claims
	Check(t, parsed.Claims(keys, &got))
	Check(t, got.Validate(josejwt.Expected{Issuer: w.PublicURL, AnyAudience: []string{w.PublicURL}, Time: w.Clock.Now()}))
	steve, err := w.Mojang.Account("Steve")
	Check(t, err)
	Equal(t, "sub", strings.ReplaceAll(got.Subject, "-", ""), strings.ReplaceAll(steve.ID, "-", ""))
}

func TestSecondLibraryAcceptsTheTokenFromTheJWKSAlone(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	keys := s.SigningKeys()
	keyFor := func(token *jwt.Token) (any, error) {
		if key := keys[fmt.Sprint(token.Header["kid"])]; key != nil {
			return key, nil
		}
		return nil, fmt.Errorf("kid %v is not in the JWKS", token.Header["kid"])
	}

	var got Claims
	token, err := jwt.ParseWithClaims(s.Login("Steve"), &got, keyFor,
		jwt.WithValidMethods([]string{"ES256"}), jwt.WithIssuer(w.PublicURL), jwt.WithAudience(w.PublicURL),
		jwt.WithExpirationRequired(), jwt.WithIssuedAt(), jwt.WithTimeFunc(w.Clock.Now))
	Check(t, err)
	Equal(t, "typ", fmt.Sprint(token.Header["typ"]), "at+jwt")
	ExactFields(t, Unbase64(t, strings.Split(token.Raw, ".")[1]),
		"iss", "sub", "aud", "iat", "exp", "jti", "sid", "scope", "preferred_username")
	Equal(t, "sub", got.Subject, s.Account("Steve").ID)
	Equal(t, "the token's life", got.ExpiresAt.Sub(got.IssuedAt.Time), ThirtyDays)

	if _, err := jwt.Parse(s.Join(JoinRequest{}).JoinToken, keyFor, jwt.WithTimeFunc(w.Clock.Now)); err == nil {
		t.Error("a backend that checks only the signature would accept a join token")
	}
}

func TestEveryRouteRefusesTokensThatWeDidNotIssue(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	genuine := s.Login("Steve")
	s.CheckToken(genuine).Ok() // so that any cache holds it

	twin := WorldOn(t, storetest.SQLite(t))
	twin.PublicURL = w.PublicURL

	tokens := Forgeries(t, s.Client, genuine)
	tokens["a join token"] = s.Join(JoinRequest{UserID: s.Account("Steve").ID}).JoinToken
	tokens["another deployment's"] = twin.Start().Login("Steve")
	tokens["over 4 KiB"] = genuine + strings.Repeat("A", 4096)
	for name, token := range tokens {
		t.Run(name, func(t *testing.T) {
			c := s.In(t)
			for _, path := range []string{CheckPath, "/v1/auth/verify", SelfPath, HistoryPath} {
				c.Bearer(token).Get(path).Refused(401, "invalid_token").HasHeader("X-Auth-Request-User", "")
			}
			c.With("Cookie", "uebliche_token="+token).Get(CheckPath).Refused(401, "invalid_token")
			c.Logout(token).Refused(401, "invalid_token")
		})
	}
	s.CheckToken(genuine).Ok()
}

func TestTokenExpiresAfterThirtyDays(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	seen, unseen := s.Login("Steve"), s.Login("Alex")
	w.Clock.Advance(ThirtyDays - time.Second)
	s.CheckToken(seen).Ok()
	w.Clock.Advance(time.Second) // RFC 7519 section 4.1.4: "on or after"
	s.CheckToken(seen).Refused(401, "invalid_token")
	s.CheckToken(unseen).Refused(401, "invalid_token")
}

func TestWhereTheCheckLooksForAToken(t *testing.T) {
	s := NewWorld(t).Start()
	steve, alex := s.Login("Steve"), s.Login("Alex")
	const who = "X-Auth-Request-Preferred-Username"

	s.Get(CheckPath).Refused(401, "invalid_token")
	s.Get(CheckPath+"?access_token="+steve).Refused(401, "invalid_token")
	s.With("Authorization", "bearer "+steve).Get(CheckPath).Ok().HasHeader(who, "Steve")
	s.With("Cookie", "auth_token="+alex).Get(CheckPath).Ok().HasHeader(who, "Alex")
	s.With("Cookie", "auth_token="+alex+"; uebliche_token="+steve).Get(CheckPath).Ok().HasHeader(who, "Steve")

	cookie := s.With("Cookie", "uebliche_token="+steve)
	cookie.CheckToken(alex).Ok().HasHeader(who, "Alex")
	cookie.CheckToken("not-a-token").Refused(401, "invalid_token")
}

func TestScopesAreEnforced(t *testing.T) {
	s := NewWorld(t).Start()
	c := s.Bearer(s.Redeem(s.Answer("Steve", s.Join(JoinRequest{Scopes: []string{"totem:read"}}))))
	c.Get(CheckPath).Ok()
	c.Get(CheckPath + "?scope=totem:read").Ok()
	for _, path := range []string{CheckPath + "?scope=totem:write", CheckPath + "?scope=totem", SelfPath, HistoryPath} {
		c.Get(path).Refused(403, "insufficient_scope")
	}
	c.Get(CheckPath + "?service=some-site").Is(401)
	c.Post(LogoutPath, "").Is(204)
}

func TestModLoginGivesAnAdminNoPowers(t *testing.T) {
	w := NewWorld(t)
	steve, err := w.Mojang.Account("Steve")
	Check(t, err)
	s := w.Start(func(s *config.Settings) { s.Admins = steve.ID })
	self := s.Bearer(s.Login("Steve")).Get(SelfPath).Ok()
	Equal(t, "permissions", string(ExactFields(t, self.Body, "userId", "name", "permissions")["permissions"]), "[]")
}
