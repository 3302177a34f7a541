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
	pkceVerifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	pkceChallenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"

	partyState = "a b&c=<d>+é"
	partyScope = "openid offline_access profile:read"
)

// party is a registered service, calling one server.
type party struct {
	client
	issuer, id, secret string
}

type tokenSet struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	ID        string `json:"id_token"`
	Type      string `json:"token_type"`
	Scope     string `json:"scope"`
	ExpiresIn int    `json:"expires_in"`
}

type deviceStart struct {
	Code      string `json:"device_code"`
	UserCode  string `json:"user_code"`
	URI       string `json:"verification_uri"`
	Complete  string `json:"verification_uri_complete"`
	QRImage   string `json:"qr_code_uri"`
	QRText    string `json:"qr_code_text_uri"`
	ExpiresIn int    `json:"expires_in"`
	Interval  int    `json:"interval"`
}

func (d deviceStart) page() string { return "/dash/device?user_code=" + d.UserCode }

// party registers a service with the code and device flows.
func (s *replica) party(w *world, owner client, slug string, public bool) party {
	d := draftOf(slug)
	d.Public, d.Flows = public, []string{"code", "device"}
	return party{s.client, w.publicURL, slug, owner.register(d).ClientSecret}
}

// changed sets pairs of name and value in a copy. An empty value removes the name.
func changed(form url.Values, pairs ...string) url.Values {
	next := url.Values{}
	maps.Copy(next, form)
	for i := 0; i < len(pairs); i += 2 {
		if next.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			next.Del(pairs[i])
		}
	}
	return next
}

func (p party) params(changes ...string) url.Values {
	return changed(changed(nil, "client_id", p.id, "redirect_uri", siteBack, "response_type", "code", "scope", partyScope,
		"state", partyState, "code_challenge", pkceChallenge, "code_challenge_method", "S256"), changes...)
}

func (p party) link(changes ...string) string {
	return "/oauth/authorize?" + p.params(changes...).Encode()
}

// returned checks that an address is the redirect with state and iss, and returns its query.
func (p party) returned(address string) url.Values {
	p.t.Helper()
	text, ok := strings.CutPrefix(address, siteBack+"?")
	if !ok {
		p.t.Fatalf("arrived at %q, want %s", address, siteBack)
	}
	query, err := url.ParseQuery(text)
	check(p.t, err)
	inOrder(p.t, "state and iss", []string{query.Get("state"), query.Get("iss")}, partyState, p.issuer)
	return query
}

func (p party) sentBack(address, code string) {
	p.t.Helper()
	query := p.returned(address)
	if query.Get("error") != code || query.Has("code") || !oauthText(query.Get("error_description")) {
		p.t.Errorf("arrived at %s, want the error %s", address, code)
	}
}

// leadsBack returns the link of the page on which an unverified service's error waits for a click.
func (r reply) leadsBack() string {
	r.t.Helper()
	r.errorPage(400, "have not checked")
	return strings.Join(r.all(`id="return" href="([^"]+)"`), " ")
}

// code has a signed-in player allow the request.
func (p party) code(player client, changes ...string) string {
	p.t.Helper()
	return p.returned(player.decide(p.link(append(changes, "prompt", "consent")...), "allow")).Get("code")
}

func (c client) basic(id, secret string) client {
	return c.with("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(id+":"+secret)))
}

// call posts to an endpoint under /oauth/, with the secret in the form.
func (p party) call(endpoint string, pairs ...string) reply {
	return p.postForm("/oauth/"+endpoint, changed(changed(nil, "client_id", p.id, "client_secret", p.secret), pairs...))
}

func (p party) trade(code string, changes ...string) reply {
	return p.call("token", append([]string{
		"grant_type", "authorization_code", "code", code, "redirect_uri", siteBack, "code_verifier", pkceVerifier,
	}, changes...)...)
}

func (p party) tokens(player client, changes ...string) tokenSet {
	p.t.Helper()
	return p.trade(p.code(player, changes...)).tokens()
}

func (p party) refresh(token string, changes ...string) reply {
	return p.call("token", append([]string{"grant_type", "refresh_token", "refresh_token", token}, changes...)...)
}

func (p party) startDevice(changes ...string) deviceStart {
	p.t.Helper()
	return decode[deviceStart](p.call("device", append([]string{"scope", partyScope}, changes...)...).ok().hasHeader("Cache-Control", "no-store"))
}

// approvedDevice has a signed-in player allow a new device.
func (p party) approvedDevice(player client, changes ...string) deviceStart {
	p.t.Helper()
	d := p.startDevice(changes...)
	player.postForm(d.page(), player.consentForm(d.page(), "allow")).ok()
	return d
}

func (p party) poll(d deviceStart, changes ...string) reply {
	return p.call("token", append([]string{"grant_type", "urn:ietf:params:oauth:grant-type:device_code", "device_code", d.Code}, changes...)...)
}

// active asks by introspection, which must say nothing more of an inactive token.
func (p party) active(token string) bool {
	p.t.Helper()
	r := p.call("introspect", "token", token).ok()
	active := decode[struct{ Active bool }](r).Active
	if !active {
		exactFields(p.t, r.body, "active")
	}
	return active
}

func (r reply) tokens() tokenSet {
	r.t.Helper()
	return decode[tokenSet](r.ok().hasHeader("Cache-Control", "no-store").hasHeader("Pragma", "no-cache"))
}

// oauthText reports whether RFC 6749 §5.2 allows text as an error_description.
func oauthText(text string) bool { return regexp.MustCompile(`^[ !#-\[\]-~]+$`).MatchString(text) }

// fault checks an error in OAuth's shape.
func (r reply) fault(status int, code string, words ...string) reply {
	r.t.Helper()
	got := decode[map[string]string](r.is(status).hasHeader("Cache-Control", "no-store"))
	if text := got["error_description"]; len(got) != 2 || got["error"] != code || !oauthText(text) || !mentions(text, words...) {
		r.t.Errorf("%s answered %s, want %s and a description with %q", r.request, r.body, code, words)
	}
	return r
}

// oauthWorld starts a server with Steve's service "map", and signs Alex in.
func oauthWorld(w *world) (s *replica, p party, alex client) {
	s = w.start(w.withAdmins("Kai"))
	return s, s.party(w, s.member(w, "Steve"), "map", false), s.member(w, "Alex")
}
