package e2e

import (
	"encoding/base64"
	"maps"
	"net/url"
	"regexp"
	"strings"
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
