package rig

import (
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"maps"
	"math/big"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// This file plays an OAuth client by hand, so that it can also make mistakes.

const (
	// The example of RFC 7636, appendix B.
	PKCEVerifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	PKCEChallenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"

	PartyState = "a b&c=<d>+é"
	PartyScope = "openid offline_access profile:read"
)

// Party is a registered service, calling one server.
type Party struct {
	Client
	Issuer, ID, Secret string
}

type TokenSet struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	ID        string `json:"id_token"`
	Type      string `json:"token_type"`
	Scope     string `json:"scope"`
	ExpiresIn int    `json:"expires_in"`
}

type DeviceStart struct {
	Code      string `json:"device_code"`
	UserCode  string `json:"user_code"`
	URI       string `json:"verification_uri"`
	Complete  string `json:"verification_uri_complete"`
	QRImage   string `json:"qr_code_uri"`
	QRText    string `json:"qr_code_text_uri"`
	ExpiresIn int    `json:"expires_in"`
	Interval  int    `json:"interval"`
}

func (d DeviceStart) Page() string { return "/dash/device?user_code=" + d.UserCode }

// Party registers a service with the code and device flows.
func (s *Replica) Party(w *World, owner Client, slug string, public bool) Party {
	d := DraftOf(slug)
	d.Public, d.Flows = public, []string{"code", "device"}
	return Party{s.Client, w.PublicURL, slug, owner.Register(d).ClientSecret}
}

// Changed sets pairs of name and value in a copy. An empty value removes the name.
func Changed(form url.Values, pairs ...string) url.Values {
	next := url.Values{}
	maps.Copy(next, form)
	for i := 0; i < len(pairs); i += 2 {
		if next.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			next.Del(pairs[i])
		}
	}
	return next
}

func (p Party) Params(changes ...string) url.Values {
	return Changed(Changed(nil, "client_id", p.ID, "redirect_uri", SiteBack, "response_type", "code", "scope", PartyScope,
		"state", PartyState, "code_challenge", PKCEChallenge, "code_challenge_method", "S256"), changes...)
}

func (p Party) Link(changes ...string) string {
	return "/oauth/authorize?" + p.Params(changes...).Encode()
}

// Returned checks that an address is the redirect with state and iss, and returns its query.
func (p Party) Returned(address string) url.Values {
	p.T.Helper()
	text, ok := strings.CutPrefix(address, SiteBack+"?")
	if !ok {
		p.T.Fatalf("arrived at %q, want %s", address, SiteBack)
	}
	query, err := url.ParseQuery(text)
	Check(p.T, err)
	InOrder(p.T, "state and iss", []string{query.Get("state"), query.Get("iss")}, PartyState, p.Issuer)
	return query
}

func (p Party) SentBack(address, code string) {
	p.T.Helper()
	query := p.Returned(address)
	if query.Get("error") != code || query.Has("code") || !oauthText(query.Get("error_description")) {
		p.T.Errorf("arrived at %s, want the error %s", address, code)
	}
}

// LeadsBack returns the link of the page on which an unverified service's error waits for a click.
func (r Reply) LeadsBack() string {
	r.t.Helper()
	r.ErrorPage(400, "have not checked")
	return strings.Join(r.All(`id="return" href="([^"]+)"`), " ")
}

// Code has a signed-in player allow the request.
func (p Party) Code(player Client, changes ...string) string {
	p.T.Helper()
	return p.Returned(player.Decide(p.Link(append(changes, "prompt", "consent")...), "allow")).Get("code")
}

func (c Client) Basic(id, secret string) Client {
	return c.With("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(id+":"+secret)))
}

// Call posts to an endpoint under /oauth/, with the secret in the form.
func (p Party) Call(endpoint string, pairs ...string) Reply {
	return p.PostForm("/oauth/"+endpoint, Changed(Changed(nil, "client_id", p.ID, "client_secret", p.Secret), pairs...))
}

func (p Party) Trade(code string, changes ...string) Reply {
	return p.Call("token", append([]string{
		"grant_type", "authorization_code", "code", code, "redirect_uri", SiteBack, "code_verifier", PKCEVerifier,
	}, changes...)...)
}

func (p Party) Tokens(player Client, changes ...string) TokenSet {
	p.T.Helper()
	return p.Trade(p.Code(player, changes...)).Tokens()
}

func (p Party) Refresh(token string, changes ...string) Reply {
	return p.Call("token", append([]string{"grant_type", "refresh_token", "refresh_token", token}, changes...)...)
}

func (p Party) StartDevice(changes ...string) DeviceStart {
	p.T.Helper()
	return Decode[DeviceStart](p.Call("device", append([]string{"scope", PartyScope}, changes...)...).Ok().HasHeader("Cache-Control", "no-store"))
}

// ApprovedDevice has a signed-in player allow a new device.
func (p Party) ApprovedDevice(player Client, changes ...string) DeviceStart {
	p.T.Helper()
	d := p.StartDevice(changes...)
	player.PostForm(d.Page(), player.ConsentForm(d.Page(), "allow")).Ok()
	return d
}

func (p Party) Poll(d DeviceStart, changes ...string) Reply {
	return p.Call("token", append([]string{"grant_type", "urn:ietf:params:oauth:grant-type:device_code", "device_code", d.Code}, changes...)...)
}

// Active asks by introspection, which must say nothing more of an inactive token.
func (p Party) Active(token string) bool {
	p.T.Helper()
	r := p.Call("introspect", "token", token).Ok()
	active := Decode[struct{ Active bool }](r).Active
	if !active {
		ExactFields(p.T, r.Body, "active")
	}
	return active
}

func (r Reply) Tokens() TokenSet {
	r.t.Helper()
	return Decode[TokenSet](r.Ok().HasHeader("Cache-Control", "no-store").HasHeader("Pragma", "no-cache"))
}

// oauthText reports whether RFC 6749 §5.2 allows text as an error_description.
func oauthText(text string) bool { return regexp.MustCompile(`^[ !#-\[\]-~]+$`).MatchString(text) }

// Fault checks an error in OAuth's shape.
func (r Reply) Fault(status int, code string, words ...string) Reply {
	r.t.Helper()
	got := Decode[map[string]string](r.Is(status).HasHeader("Cache-Control", "no-store"))
	if text := got["error_description"]; len(got) != 2 || got["error"] != code || !oauthText(text) || !Mentions(text, words...) {
		r.t.Errorf("%s answered %s, want %s and a description with %q", r.Request, r.Body, code, words)
	}
	return r
}

// OAuthWorld starts a server with Steve's service "map", and signs Alex in.
func OAuthWorld(w *World) (s *Replica, p Party, alex Client) {
	s = w.Start(w.WithAdmins("Kai"))
	return s, s.Party(w, s.Member(w, "Steve"), "map", false), s.Member(w, "Alex")
}

// NextAfterSignIn checks that a link leads to the sign-in page, and returns where that goes on to.
func (c Client) NextAfterSignIn(link string) string {
	c.T.Helper()
	page, err := url.Parse(c.Get(link).Location())
	Check(c.T, err)
	Equal(c.T, "where "+link+" leads", page.Path, SignInPage)
	return page.Query().Get("next")
}

type OpenIDClaims struct {
	jwt.RegisteredClaims
	Nonce         string `json:"nonce"`
	AuthTime      int64  `json:"auth_time"`
	AccessHash    string `json:"at_hash"`
	Username      string `json:"preferred_username"`
	Picture       string `json:"picture"`
	Email         string `json:"email"`
	EmailVerified bool   `json:"email_verified"`
}

// IDClaims checks an ID token against the JWKS, as of when its access token was issued.
func (p Party) IDClaims(set TokenSet) (got OpenIDClaims) {
	p.T.Helper()
	_, err := jwt.ParseWithClaims(set.ID, &got, func(token *jwt.Token) (any, error) {
		for _, key := range Decode[struct{ Keys []struct{ Kid, N, E string } }](p.Get(JWKSPath).Ok()).Keys {
			if key.Kid == token.Header["kid"] {
				return &rsa.PublicKey{N: new(big.Int).SetBytes(Unbase64(p.T, key.N)), E: int(new(big.Int).SetBytes(Unbase64(p.T, key.E)).Int64())}, nil
			}
		}
		return nil, errors.New("the ID token's key is not in the JWKS")
	}, jwt.WithValidMethods([]string{"RS256"}), jwt.WithIssuer(p.Issuer), jwt.WithAudience(p.ID), jwt.WithExpirationRequired(),
		jwt.WithIssuedAt(), jwt.WithTimeFunc(func() time.Time { return ClaimsOf(p.T, set.Access).IssuedAt.Time }))
	Check(p.T, err)
	sum := sha256.Sum256([]byte(set.Access))
	Equal(p.T, "at_hash", [16]byte(Unbase64(p.T, got.AccessHash)), [16]byte(sum[:16]))
	return got
}

func (c Client) ApproveDeviceAt(link string) {
	c.T.Helper()
	page := strings.TrimPrefix(link, c.URL)
	Says(c.T, string(c.PostForm(page, c.ConsentForm(page, "allow")).Ok().Body), "You are connected")
}
