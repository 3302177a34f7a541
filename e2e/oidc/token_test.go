package oidc

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

func TestDiscoveryListsOnlyWhatWorks(t *testing.T) {
	w := NewWorld(t)
	s, p, alex := OAuthWorld(w)
	r := s.With("Host", "other.example.test").Get("/.well-known/openid-configuration").Ok()
	about := Decode[map[string]json.RawMessage](r)
	listed := func(name string) (values []string) {
		Check(t, json.Unmarshal(about[name+"_supported"], &values))
		return values
	}
	Equal(t, "issuer", string(about["issuer"]), `"`+s.URL+`"`)
	for name, path := range map[string]string{
		"authorization_endpoint": "/oauth/authorize", "token_endpoint": "/oauth/token", "userinfo_endpoint": "/oauth/userinfo", "jwks_uri": JWKSPath,
		"introspection_endpoint": "/oauth/introspect", "revocation_endpoint": "/oauth/revoke", "device_authorization_endpoint": "/oauth/device",
		"end_session_endpoint": "/oauth/logout",
	} {
		Equal(t, name, string(about[name]), `"`+s.URL+path+`"`)
	}
	Equal(t, "the number of endpoints", len(r.All(`(_endpoint)"`)), 7)
	Says(t, string(r.Body), `"backchannel_logout_supported":true`, `"backchannel_logout_session_supported":true`)
	// Each of these has a test of its own.
	for name, want := range map[string]string{
		"response_types": "code", "response_modes": "query form_post", "code_challenge_methods": "S256", "id_token_signing_alg_values": "RS256",
		"prompt_values":                       "none login consent select_account",
		"grant_types":                         "authorization_code refresh_token urn:ietf:params:oauth:grant-type:device_code",
		"token_endpoint_auth_methods":         "client_secret_basic client_secret_post none",
		"introspection_endpoint_auth_methods": "client_secret_basic client_secret_post",
	} {
		SameSet(t, name, listed(name), strings.Fields(want)...)
	}
	s.Member(w, "Steve").Patch("map", ServiceDraft{Permissions: Catalogue()}).Ok()
	s.Member(w, "Kai").SetLevel("map", "verified").Ok()
	got := p.Tokens(alex, "response_mode", "query", "nonce", "n", "scope", strings.Join(listed("scopes"), " "))
	HoldsScopes(t, "the access token", got.Access, listed("scopes")...)
	ExactFields(t, Unbase64(t, strings.Split(got.ID, ".")[1]), append(listed("claims"), "at_hash", "jti")...)
	Equal(t, "private parts in the JWKS", len(s.Get(JWKSPath).All(`"(d|p|q|dp|dq|qi|k)":`)), 0)
}

func TestOpenIDScopesChooseTheClaims(t *testing.T) {
	w := NewWorld(t)
	s, p, alex := OAuthWorld(w)
	r := p.Trade(p.Code(alex, "scope", "openid profile email", "nonce", "n 0&é"))
	ExactFields(t, r.Body, "access_token", "token_type", "expires_in", "scope", "id_token")
	got, uuid := r.Tokens(), w.UUID("Alex")
	id := p.IDClaims(got)
	InOrder(t, "the ID token", []string{got.Type, id.Subject, id.Nonce, id.Username, id.Email}, "Bearer", uuid, "n 0&é", "Alex", uuid+"@players.invalid")
	Equal(t, "expires_in", got.ExpiresIn, 3600)
	Equal(t, "email_verified", id.EmailVerified, false)
	s.At(id.Picture).Get("").Ok().HasHeader("Content-Type", "image/png")
	info := s.Bearer(got.Access).Get("/oauth/userinfo").Ok()
	ExactFields(t, info.Body, "sub", "preferred_username", "name", "nickname", "picture", "email", "email_verified")
	Equal(t, "userinfo's email", Decode[OpenIDClaims](info).Email, id.Email)

	s.Member(w, "Steve").Send("PATCH", ServicesPath+"/map", strings.NewReader(`{"trustPlaceholderEmail":true}`)).Ok()
	Equal(t, "email_verified after opting in", p.IDClaims(p.Tokens(alex, "scope", "openid email")).EmailVerified, true)
	ExactFields(t, s.PostForm("/oauth/userinfo", Changed(nil, "access_token", p.Tokens(alex, "scope", "openid").Access)).Ok().Body, "sub")
	ExactFields(t, p.Trade(p.Code(alex, "scope", "")).Ok().Body, "access_token", "token_type", "expires_in", "scope")
	Equal(t, "log lines with secrets", s.Log.Count(got.Access)+s.Log.Count(p.Secret)+s.Log.Count(PKCEChallenge), 0)
}

func TestUserInfoErrorsFollowRFC6750(t *testing.T) {
	w := NewWorld(t)
	s, p, alex := OAuthWorld(w)
	const path, challenge = "/oauth/userinfo", "WWW-Authenticate"
	got := p.Tokens(alex)
	s.Get(path+"?access_token="+got.Access).Fault(401, "invalid_token").HasHeader(challenge, "Bearer")
	s.Bearer(got.Access).PostForm(path, Changed(nil, "access_token", got.Access)).Fault(400, "invalid_request")
	s.Bearer(got.Access).Post(path, "").Ok()
	narrow := p.Tokens(alex, "scope", "profile:read").Access
	Says(t, s.Bearer(narrow).Get(path).Fault(403, "insufficient_scope").Header.Get(challenge), `Bearer error="insufficient_scope"`)
	for _, forged := range Forgeries(t, s.Client, got.Access) {
		s.Bearer(forged).Get(path).Fault(401, "invalid_token")
		Equal(t, "whether a forgery is active", p.Active(forged), false)
		p.Call("revoke", "token", forged).Ok()
	}
	w.Clock.Advance(time.Hour - time.Second)
	s.Bearer(got.Access).Get(path).Ok()
	w.Clock.Advance(time.Second)
	Says(t, s.Bearer(got.Access).Get(path).Fault(401, "invalid_token").Header.Get(challenge), `Bearer error="invalid_token"`)
}

func TestClientAuthentication(t *testing.T) {
	w := NewWorld(t)
	s, p, alex := OAuthWorld(w)
	app := s.Party(w, alex, "app", true)
	for _, endpoint := range []string{"token", "device", "introspect", "revoke"} {
		for _, bad := range [][2]string{{"map", ""}, {"map", "wrong"}, {"nothing", p.Secret}, {"app", p.Secret}, {"", ""}, {"\x00", "x"}} {
			p.Call(endpoint, "client_id", bad[0], "client_secret", bad[1]).Fault(401, "invalid_client")
			s.Basic(bad[0], bad[1]).Post("/oauth/"+endpoint, "").Fault(401, "invalid_client").HasHeader("WWW-Authenticate", `Basic realm="Irondoor"`)
		}
	}
	byBasic := Party{Client: s.Basic("%6Dap", p.Secret), Issuer: p.Issuer}
	byBasic.Trade(p.Code(alex), "client_secret", "another").Fault(400, "invalid_request", "differ")
	byBasic.Trade(p.Code(alex), "client_id", "map", "client_secret", p.Secret).Tokens()
	byBasic.Trade(p.Code(alex), "client_id", "app").Fault(400, "invalid_request")
	Equal(t, "active, asked by Basic", byBasic.Active(byBasic.Trade(p.Code(alex)).Tokens().Access), true)
	app.Call("introspect", "token", app.Tokens(alex).Access).Fault(401, "invalid_client", "secret")

	p.Call("token").Fault(400, "invalid_request", "grant_type")
	p.Call("token", "grant_type", "password").Fault(400, "unsupported_grant_type")
	p.Trade("").Fault(400, "invalid_request", "code")
	p.Call("revoke").Fault(400, "invalid_request", "token")
	p.Trade(strings.Repeat("c", 17<<10)).Fault(413, "invalid_request")
	byBasic.PostForm("/oauth/token", map[string][]string{"code": {"a", "b"}}).Fault(400, "invalid_request", "more than once")
	PostJSON(s.Client, "/oauth/token", struct{}{}).Fault(400, "invalid_request", "JSON")
	s.Get("/oauth/token").Fault(405, "invalid_request")

	s.Member(w, "Steve").Post(ServicesPath+"/map/secret", "").Ok()
	p.Trade(p.Code(alex)).Fault(401, "invalid_client")
}

func TestCodeIsTiedToItsRequest(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, p, alex := OAuthWorld(w)
		code, late := p.Code(alex), p.Code(alex)
		s.Party(w, alex, "other", false).Trade(code).Fault(400, "invalid_grant")
		p.Poll(DeviceStart{Code: code}).Fault(400, "invalid_grant")
		p.Refresh(code).Fault(400, "invalid_grant")
		p.Trade(p.ApprovedDevice(alex).Code, "redirect_uri", "", "code_verifier", "").Fault(400, "invalid_grant")
		for _, bad := range [][]string{
			{"code_verifier", ""}, {"code_verifier", PKCEChallenge}, {"redirect_uri", ""}, {"redirect_uri", SiteBack + "/"}, {"code", "\x00\xff"},
		} {
			p.Trade(code, bad...).Fault(400, "invalid_grant", bad[0])
		}
		plain := p.Code(alex, "code_challenge", "", "code_challenge_method", "")
		p.Trade(plain).Fault(400, "invalid_grant", "code_challenge")
		p.Trade(plain, "code_verifier", "").Tokens()
		w.Clock.Advance(2*time.Minute - time.Second)
		p.Trade(code).Tokens()
		w.Clock.Advance(time.Second)
		p.Trade(late).Fault(400, "invalid_grant", "expired")
	})
}

func TestIntrospectionAndRevocationReachOnlyTheCallersTokens(t *testing.T) {
	w := NewWorld(t)
	s, p, alex := OAuthWorld(w)
	other, got := s.Party(w, alex, "other", false), p.Tokens(alex)
	other.Refresh(got.Refresh).Fault(400, "invalid_grant")
	for _, token := range []string{got.Access, got.Refresh} {
		Equal(t, "active for another service", other.Active(token), false)
		other.Call("revoke", "token", token).Ok()
		Says(t, string(p.Call("introspect", "token", token).Ok().Body), `"active":true`, `"client_id":"map"`, `"sub":"`+w.UUID("Alex"))
	}
	for _, token := range []string{got.ID, alex.Cookie(DashCookie), p.Code(alex), "unknown"} {
		Equal(t, "whether another kind of token is active", p.Active(token), false)
		p.Call("revoke", "token", token).Ok()
	}
	alex.Get(SelfPath).Ok()
	Equal(t, "active before revoking", p.Active(got.Access), true)
	w.Clock.Advance(2 * time.Hour)
	p.Call("revoke", "token", got.Access, "token_type_hint", "refresh_token").Ok()
	p.Refresh(got.Refresh).Fault(400, "invalid_grant")
}

func TestOnlyAClientWithItsSecretEscapesTheRateLimit(t *testing.T) {
	w := NewWorld(t)
	_, p, _ := OAuthWorld(w)
	p.Client = w.Start(WithMicrosoft, TwoAMinute).Client
	var r Reply
	for tries := 0; tries < 10 && r.Status != 429; tries++ {
		r = p.Call("device", "client_secret", "wrong")
	}
	Equal(t, "whether Retry-After is set", r.Fault(429, "temporarily_unavailable").Header.Get("Retry-After") != "", true)
	for range 5 {
		p.Call("introspect", "token", "unknown").Ok()
	}
	p.Call("device").Fault(429, "temporarily_unavailable")
	p.Call("token", "client_secret", "wrong", "grant_type", "urn:ietf:params:oauth:grant-type:device_code").Fault(400, "slow_down")
}
