package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"

	"irondoor/bench/load"
)

const siteRedirect = "https://site.example.org/back" // Only compared, and never dialled.

const formType = "application/x-www-form-urlencoded"

// visitor is a browser or a mod at a loopback address of its own. Unless told otherwise,
// each request takes a new connection, so that a full listener would be noticed.
type visitor struct {
	rig     *rig
	dialer  *net.Dialer
	version version
	client  *http.Client
	token   string // Dash's, once signed in.
	id      string // The player's UUID, once signed in.
}

func (r *rig) newVisitor(ip net.IP) *visitor {
	jar, _ := cookiejar.New(nil) // It cannot fail without options.
	v := &visitor{rig: r, client: &http.Client{
		Jar:           jar,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	return v.at(ip).speaking(http1, newConnections)
}

// reuse says whether a client keeps its connections.
type reuse bool

const (
	newConnections reuse = false
	keepAlive      reuse = true
)

// clone returns the same player, with the same cookies and a client that can be changed.
func (v *visitor) clone() *visitor {
	same, client := *v, *v.client
	same.client = &client
	return &same
}

// at returns the same player at another address, which counts from the next call of speaking.
func (v *visitor) at(ip net.IP) *visitor {
	v = v.clone()
	v.dialer = &net.Dialer{LocalAddr: &net.TCPAddr{IP: ip}}
	return v
}

// speaking returns the same player with connections of their own.
func (v *visitor) speaking(version version, kept reuse) *visitor {
	v = v.clone()
	transport := &http.Transport{
		Protocols:           version.only(),
		DisableKeepAlives:   kept == newConnections,
		MaxIdleConnsPerHost: load.Connections,
		DialContext:         v.dial,
	}
	if v.rig.certificate != nil {
		transport.TLSClientConfig = &tls.Config{RootCAs: v.rig.certificate.roots}
	}
	v.version, v.client.Transport = version, transport
	return v
}

// following returns the same player with a client that follows redirects.
func (v *visitor) following() *visitor {
	v = v.clone()
	v.client.CheckRedirect = nil
	return v
}

// withoutJar returns the same player with a client that sends only the cookies that a request names.
func (v *visitor) withoutJar() *visitor {
	v = v.clone()
	v.client.Jar = nil
	return v
}

// dial reaches the rig's present server, whatever the URL says.
func (v *visitor) dial(ctx context.Context, network, _ string) (net.Conn, error) {
	if v.rig.certificate != nil {
		return v.dialer.DialContext(ctx, network, v.rig.secureAddress)
	}
	return v.dialer.DialContext(ctx, network, v.rig.server.address)
}

// cookie returns the value that the browser holds for a host, or "".
func (v *visitor) cookie(host, name string) string {
	for _, cookie := range v.client.Jar.Cookies(rootOf(host)) {
		if cookie.Name == name {
			return cookie.Value
		}
	}
	return ""
}

// request is a route such as "GET /path", with an optional Bearer token, and
// a body that is JSON or a form.
type request struct {
	route, token, body string
	origin             string // If it is not the public URL.
	header             http.Header
}

func (q request) build(ctx context.Context, publicURL string) (*http.Request, error) {
	method, path, _ := strings.Cut(q.route, " ")
	req, err := http.NewRequestWithContext(ctx, method, cmp.Or(q.origin, publicURL)+path, strings.NewReader(q.body))
	if err != nil {
		return nil, err
	}
	maps.Copy(req.Header, q.header)
	if strings.HasPrefix(q.body, "{") {
		req.Header.Set("Content-Type", "application/json")
	} else if q.body != "" {
		req.Header.Set("Content-Type", formType)
	}
	if q.token != "" {
		req.Header.Set("Authorization", "Bearer "+q.token)
	}
	return req, nil
}

type reply struct {
	load.Response
	location string
}

func (v *visitor) send(ctx context.Context, q request) (reply, error) {
	req, err := q.build(ctx, v.rig.origin())
	if err != nil {
		return reply{}, err
	}
	response, err := v.client.Do(req)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return reply{load.Response{Status: response.StatusCode, Body: body}, response.Header.Get("Location")}, err
}

// expect is send, and fails on any other status.
func (v *visitor) expect(ctx context.Context, status int, q request) (reply, error) {
	got, err := v.send(ctx, q)
	if err = cmp.Or(err, got.Expect(status, nil)); err != nil {
		return got, fmt.Errorf("%.60s: %w", q.route, err)
	}
	return got, nil
}

// fetch returns a string from the JSON of a 200.
func (v *visitor) fetch(ctx context.Context, name string, q request) (string, error) {
	got, err := v.expect(ctx, http.StatusOK, q)
	if err != nil {
		return "", err
	}
	value, err := field(got.Body, name)
	return string(value), err
}

// join starts a mod's login, and returns the request that ends it.
func (v *visitor) join(ctx context.Context, name string) (request, error) {
	joined, err := v.expect(ctx, http.StatusOK, request{route: "POST " + joinPath, body: `{"name":"` + name + `"}`})
	return request{route: "POST " + verifyPath, body: string(joined.Body)}, err
}

func (r *rig) dashCookie() string {
	if r.certificate != nil {
		return "__Host-irondoor_dash"
	}
	return "irondoor_dash"
}

// signIn goes through the simulated Microsoft to Dash.
func (v *visitor) signIn(ctx context.Context, name string) error {
	started, err := v.expect(ctx, http.StatusFound, request{route: "GET /v1/auth/microsoft/login"})
	if err != nil {
		return err
	}
	_, query, _ := strings.Cut(started.location, "?")
	microsoft := http.Client{CheckRedirect: v.client.CheckRedirect}
	picked, err := microsoft.PostForm(v.rig.microsoft+"/authorize?"+query, url.Values{"name": {name}})
	if err != nil {
		return err
	}
	defer picked.Body.Close()
	back, err := picked.Location()
	if err != nil {
		return fmt.Errorf("the simulated Microsoft answered %s: %w", picked.Status, err)
	}
	if _, err := v.expect(ctx, http.StatusOK, request{route: "GET " + back.RequestURI()}); err != nil {
		return err
	}
	v.token = v.cookie(back.Host, v.rig.dashCookie())
	v.id, err = v.fetch(ctx, "userId", request{route: "GET /v1/profile/self", token: v.token})
	return err
}

// site is a registered service.
type site struct {
	Slug   string `json:"slug"`
	Secret string `json:"clientSecret"`
}

func (v *visitor) creation(slug string) request {
	return request{route: "POST /v1/services", token: v.token,
		body: fmt.Sprintf(`{"slug":%q,"name":"A site","redirectUrls":[%q],"permissions":["profile:read"]}`, slug, siteRedirect)}
}

func (v *visitor) register(ctx context.Context, slug string) (s site, err error) {
	created, err := v.expect(ctx, http.StatusCreated, v.creation(slug))
	if err == nil {
		err = json.Unmarshal(created.Body, &s)
	}
	return s, err
}

func (v *visitor) serviceToken(s site) request {
	return request{route: "POST /v1/auth/service/token", token: v.token,
		body: fmt.Sprintf(`{"service":%q,"redirect":%q}`, s.Slug, siteRedirect)}
}

func (s site) grant(fields url.Values) request {
	form := url.Values{"client_id": {s.Slug}, "client_secret": {s.Secret}}
	maps.Copy(form, fields)
	return request{route: "POST /oauth/token", body: form.Encode()}
}

func (s site) refresh(token string) request {
	return s.grant(url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token}})
}

var consentField = regexp.MustCompile(`name="shown" value="([^"]+)"`)

// authorize runs the code flow, and returns a refresh token.
func (v *visitor) authorize(ctx context.Context, s site) (string, error) {
	path := "/oauth/authorize?" + url.Values{
		"client_id": {s.Slug}, "redirect_uri": {siteRedirect}, "response_type": {"code"}, "scope": {"openid offline_access"},
		"prompt": {"consent"},
	}.Encode()
	page, err := v.expect(ctx, http.StatusOK, request{route: "GET " + path})
	shown := consentField.FindSubmatch(page.Body)
	if shown == nil {
		return "", cmp.Or(err, fmt.Errorf("%s has no consent form", path))
	}
	allowed, err := v.expect(ctx, http.StatusSeeOther, request{route: "POST " + path, body: "decision=allow&shown=" + string(shown[1])})
	if err != nil {
		return "", err
	}
	back, err := url.Parse(allowed.location)
	if err != nil {
		return "", err
	}
	return v.fetch(ctx, "refresh_token", s.grant(url.Values{
		"grant_type": {"authorization_code"}, "code": {back.Query().Get("code")}, "redirect_uri": {siteRedirect},
	}))
}
