package e2e

import (
	"crypto/rsa"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

type openIDClaims struct {
	jwt.RegisteredClaims
	Nonce         string `json:"nonce"`
	AuthTime      int64  `json:"auth_time"`
	AccessHash    string `json:"at_hash"`
	Username      string `json:"preferred_username"`
	Picture       string `json:"picture"`
	Email         string `json:"email"`
	EmailVerified bool   `json:"email_verified"`
}

// idClaims checks an ID token against the JWKS, as of when its access token was issued.
func (p party) idClaims(set tokenSet) (got openIDClaims) {
	p.t.Helper()
	_, err := jwt.ParseWithClaims(set.ID, &got, func(token *jwt.Token) (any, error) {
		for _, key := range decode[struct{ Keys []struct{ Kid, N, E string } }](p.get(jwksPath).ok()).Keys {
			if key.Kid == token.Header["kid"] {
				return &rsa.PublicKey{N: new(big.Int).SetBytes(unbase64(p.t, key.N)), E: int(new(big.Int).SetBytes(unbase64(p.t, key.E)).Int64())}, nil
			}
		}
		return nil, errors.New("the ID token's key is not in the JWKS")
	}, jwt.WithValidMethods([]string{"RS256"}), jwt.WithIssuer(p.issuer), jwt.WithAudience(p.id), jwt.WithExpirationRequired(),
		jwt.WithIssuedAt(), jwt.WithTimeFunc(func() time.Time { return claimsOf(p.t, set.Access).IssuedAt.Time }))
	check(p.t, err)
	sum := sha256.Sum256([]byte(set.Access))
	equal(p.t, "at_hash", [16]byte(unbase64(p.t, got.AccessHash)), [16]byte(sum[:16]))
	return got
}

func TestDiscoveryListsOnlyWhatWorks(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	r := s.with("Host", "other.example.test").get("/.well-known/openid-configuration").ok()
	about := decode[map[string]json.RawMessage](r)
	listed := func(name string) (values []string) {
		check(t, json.Unmarshal(about[name+"_supported"], &values))
		return values
	}
	equal(t, "issuer", string(about["issuer"]), `"`+s.url+`"`)
	for name, path := range map[string]string{
		"authorization_endpoint": "/oauth/authorize", "token_endpoint": "/oauth/token", "userinfo_endpoint": "/oauth/userinfo", "jwks_uri": jwksPath,
		"introspection_endpoint": "/oauth/introspect", "revocation_endpoint": "/oauth/revoke", "device_authorization_endpoint": "/oauth/device",
	} {
		equal(t, name, string(about[name]), `"`+s.url+path+`"`)
	}
	equal(t, "the number of endpoints", len(r.all(`(_endpoint)"`)), 6)
	// Each of these has a test of its own.
	for name, want := range map[string]string{
		"response_types": "code", "code_challenge_methods": "S256", "id_token_signing_alg_values": "RS256",
		"prompt_values":                       "none login consent select_account",
		"grant_types":                         "authorization_code refresh_token urn:ietf:params:oauth:grant-type:device_code",
		"token_endpoint_auth_methods":         "client_secret_basic client_secret_post none",
		"introspection_endpoint_auth_methods": "client_secret_basic client_secret_post",
	} {
		sameSet(t, name, listed(name), strings.Fields(want)...)
	}
	s.member(w, "Steve").patch("map", serviceDraft{Permissions: catalogue()}).ok()
	for _, mode := range listed("response_modes") {
		got := p.tokens(alex, "response_mode", mode, "nonce", "n", "scope", strings.Join(listed("scopes"), " "))
		holdsScopes(t, "the access token", got.Access, listed("scopes")...)
		exactFields(t, unbase64(t, strings.Split(got.ID, ".")[1]), append(listed("claims"), "at_hash", "jti")...)
	}
	equal(t, "private parts in the JWKS", len(s.get(jwksPath).all(`"(d|p|q|dp|dq|qi|k)":`)), 0)
}

func TestOpenIDScopesChooseTheClaims(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	r := p.trade(p.code(alex, "scope", "openid profile email", "nonce", "n 0&é"))
	exactFields(t, r.body, "access_token", "token_type", "expires_in", "scope", "id_token")
	got, uuid := r.tokens(), w.uuid("Alex")
	id := p.idClaims(got)
	inOrder(t, "the ID token", []string{got.Type, id.Subject, id.Nonce, id.Username, id.Email}, "Bearer", uuid, "n 0&é", "Alex", uuid+"@players.invalid")
	equal(t, "expires_in", got.ExpiresIn, 3600)
	equal(t, "email_verified", id.EmailVerified, false)
	s.at(id.Picture).get("").ok().hasHeader("Content-Type", "image/png")
	info := s.bearer(got.Access).get("/oauth/userinfo").ok()
	exactFields(t, info.body, "sub", "preferred_username", "name", "picture", "email", "email_verified")
	equal(t, "userinfo's email", decode[openIDClaims](info).Email, id.Email)

	s.member(w, "Steve").send("PATCH", servicesPath+"/map", strings.NewReader(`{"trustPlaceholderEmail":true}`)).ok()
	equal(t, "email_verified after opting in", p.idClaims(p.tokens(alex, "scope", "openid email")).EmailVerified, true)
	exactFields(t, s.postForm("/oauth/userinfo", changed(nil, "access_token", p.tokens(alex, "scope", "openid").Access)).ok().body, "sub")
	exactFields(t, p.trade(p.code(alex, "scope", "")).ok().body, "access_token", "token_type", "expires_in", "scope")
	equal(t, "log lines with secrets", s.log.count(got.Access)+s.log.count(p.secret)+s.log.count(pkceChallenge), 0)
}

func TestUserInfoErrorsFollowRFC6750(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	const path, challenge = "/oauth/userinfo", "WWW-Authenticate"
	got := p.tokens(alex)
	s.get(path+"?access_token="+got.Access).fault(401, "invalid_token").hasHeader(challenge, "Bearer")
	s.bearer(got.Access).postForm(path, changed(nil, "access_token", got.Access)).fault(400, "invalid_request")
	s.bearer(got.Access).post(path, "").ok()
	narrow := p.tokens(alex, "scope", "profile:read").Access
	says(t, s.bearer(narrow).get(path).fault(403, "insufficient_scope").header.Get(challenge), `Bearer error="insufficient_scope"`)
	for _, forged := range forgeries(t, s.client, got.Access) {
		s.bearer(forged).get(path).fault(401, "invalid_token")
		equal(t, "whether a forgery is active", p.active(forged), false)
		p.call("revoke", "token", forged).ok()
	}
	w.clock.advance(time.Hour - time.Second)
	s.bearer(got.Access).get(path).ok()
	w.clock.advance(time.Second)
	says(t, s.bearer(got.Access).get(path).fault(401, "invalid_token").header.Get(challenge), `Bearer error="invalid_token"`)
}

func TestClientAuthentication(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	app := s.party(w, alex, "app", true)
	for _, endpoint := range []string{"token", "device", "introspect", "revoke"} {
		for _, bad := range [][2]string{{"map", ""}, {"map", "wrong"}, {"nothing", p.secret}, {"app", p.secret}, {"", ""}, {"\x00", "x"}} {
			p.call(endpoint, "client_id", bad[0], "client_secret", bad[1]).fault(401, "invalid_client")
			s.basic(bad[0], bad[1]).post("/oauth/"+endpoint, "").fault(401, "invalid_client").hasHeader("WWW-Authenticate", `Basic realm="Irondoor"`)
		}
	}
	byBasic := party{s.basic("%6Dap", p.secret), p.issuer, "", ""}
	byBasic.trade(p.code(alex), "client_secret", p.secret).fault(400, "invalid_request", "not both")
	byBasic.trade(p.code(alex), "client_id", "app").fault(400, "invalid_request")
	equal(t, "active, asked by Basic", byBasic.active(byBasic.trade(p.code(alex)).tokens().Access), true)
	app.call("introspect", "token", app.tokens(alex).Access).fault(401, "invalid_client", "secret")

	p.call("token").fault(400, "invalid_request", "grant_type")
	p.call("token", "grant_type", "password").fault(400, "unsupported_grant_type")
	p.trade("").fault(400, "invalid_request", "code")
	p.call("revoke").fault(400, "invalid_request", "token")
	p.trade(strings.Repeat("c", 17<<10)).fault(413, "invalid_request")
	byBasic.postForm("/oauth/token", map[string][]string{"code": {"a", "b"}}).fault(400, "invalid_request", "more than once")
	postJSON(s.client, "/oauth/token", struct{}{}).fault(400, "invalid_request", "JSON")
	s.get("/oauth/token").fault(405, "invalid_request")

	s.member(w, "Steve").post(servicesPath+"/map/secret", "").ok()
	p.trade(p.code(alex)).fault(401, "invalid_client")
}

func TestCodeIsTiedToItsRequest(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, p, alex := oauthWorld(w)
		code, late := p.code(alex), p.code(alex)
		s.party(w, alex, "other", false).trade(code).fault(400, "invalid_grant")
		p.poll(deviceStart{Code: code}).fault(400, "invalid_grant")
		p.refresh(code).fault(400, "invalid_grant")
		p.trade(p.approvedDevice(alex).Code, "redirect_uri", "", "code_verifier", "").fault(400, "invalid_grant")
		for _, bad := range [][]string{
			{"code_verifier", ""}, {"code_verifier", pkceChallenge}, {"redirect_uri", ""}, {"redirect_uri", siteBack + "/"}, {"code", "\x00\xff"},
		} {
			p.trade(code, bad...).fault(400, "invalid_grant", bad[0])
		}
		plain := p.code(alex, "code_challenge", "", "code_challenge_method", "")
		p.trade(plain).fault(400, "invalid_grant", "code_challenge")
		p.trade(plain, "code_verifier", "").tokens()
		w.clock.advance(2*time.Minute - time.Second)
		p.trade(code).tokens()
		w.clock.advance(time.Second)
		p.trade(late).fault(400, "invalid_grant", "expired")
	})
}

func TestIntrospectionAndRevocationReachOnlyTheCallersTokens(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	other, got := s.party(w, alex, "other", false), p.tokens(alex)
	other.refresh(got.Refresh).fault(400, "invalid_grant")
	for _, token := range []string{got.Access, got.Refresh} {
		equal(t, "active for another service", other.active(token), false)
		other.call("revoke", "token", token).ok()
		says(t, string(p.call("introspect", "token", token).ok().body), `"active":true`, `"client_id":"map"`, `"sub":"`+w.uuid("Alex"))
	}
	for _, token := range []string{got.ID, alex.cookie(dashCookie), p.code(alex), "unknown"} {
		equal(t, "whether another kind of token is active", p.active(token), false)
		p.call("revoke", "token", token).ok()
	}
	alex.get(selfPath).ok()
	equal(t, "active before revoking", p.active(got.Access), true)
	w.clock.advance(2 * time.Hour)
	p.call("revoke", "token", got.Access, "token_type_hint", "refresh_token").ok()
	p.refresh(got.Refresh).fault(400, "invalid_grant")
}

func TestOnlyAClientWithItsSecretEscapesTheRateLimit(t *testing.T) {
	w := newWorld(t)
	_, p, _ := oauthWorld(w)
	p.client = w.start(withMicrosoft, twoAMinute).client
	var r reply
	for tries := 0; tries < 10 && r.status != 429; tries++ {
		r = p.call("device", "client_secret", "wrong")
	}
	equal(t, "whether Retry-After is set", r.fault(429, "temporarily_unavailable").header.Get("Retry-After") != "", true)
	for range 5 {
		p.call("introspect", "token", "unknown").ok()
	}
	p.call("device").fault(429, "temporarily_unavailable")
	p.call("token", "client_secret", "wrong", "grant_type", "urn:ietf:params:oauth:grant-type:device_code").fault(400, "slow_down")
}
