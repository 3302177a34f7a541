package e2e

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

// This file plays a browser over plain HTTP, for what needs no page drawn.

const (
	loginPath    = "/v1/auth/microsoft/login"
	callbackPath = "/v1/auth/microsoft/callback"
	exchangePath = "/v1/auth/session/exchange"
	sessionsPath = "/v1/profile/sessions"
	exportPath   = "/v1/profile/export"
	accountPage  = "/dash/account"
	signInPage   = "/dash/signin"

	sharedCookie = "uebliche_token"
	dashCookie   = "irondoor_dash" // on http
	manageScope  = "account:manage"
)

func catalogue(more ...string) []string {
	return append([]string{"profile:read", "totem:read", "totem:write"}, more...)
}

// withMicrosoft switches Microsoft sign-in on, with the simulator's app.
func withMicrosoft(s *config.Settings) {
	s.MicrosoftClientID, s.MicrosoftClientSecret = sandbox.ClientID, sandbox.ClientSecret
	if strings.HasPrefix(s.PublicURL, "https:") { // the simulator returns to loopback only
		s.MicrosoftRedirectURI = "http://" + s.Listen + callbackPath
	}
}

// newSite serves an empty page at every path, as one of the operator's sites.
func newSite(t *testing.T) string {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "<!doctype html><title>Site</title>")
	}))
	t.Cleanup(site.Close)
	return site.URL
}

// newForeignSite is a site that a browser takes for cross-site to the server.
func newForeignSite(t *testing.T) string {
	return strings.Replace(newSite(t), "127.0.0.1", "localhost", 1)
}

// publicJar keeps cookies as if every request went to the public URL, the way a
// browser sees the replicas behind a proxy.
type publicJar struct {
	jar    *cookiejar.Jar
	public *url.URL
}

func (j publicJar) SetCookies(_ *url.URL, cookies []*http.Cookie) {
	j.jar.SetCookies(j.public, cookies)
}
func (j publicJar) Cookies(*url.URL) []*http.Cookie { return j.jar.Cookies(j.public) }

// visitor returns a client with cookies of its own. It follows no redirect.
func (c client) visitor(w *world) client {
	c.t.Helper()
	public, err := url.Parse(w.publicURL + "/")
	check(c.t, err)
	jar, err := cookiejar.New(nil)
	check(c.t, err)
	withJar := *c.http
	withJar.Jar = publicJar{jar, public}
	c.http = &withJar
	return c
}

// cookie returns what a visitor's cookie holds, or "".
func (c client) cookie(name string) string {
	for _, cookie := range c.http.Jar.Cookies(nil) {
		if cookie.Name == name {
			return cookie.Value
		}
	}
	return ""
}

func (c client) postForm(path string, form url.Values) reply {
	return c.with("Content-Type", "application/x-www-form-urlencoded").post(path, form.Encode())
}

func (c client) delete(path string) reply { return c.send(http.MethodDelete, path, nil) }

// pickAccount starts at a path that leads to Microsoft, answers its form, and
// returns the callback's path and query.
func (c client) pickAccount(start string, form url.Values) string {
	c.t.Helper()
	authorize, ok := strings.CutPrefix(c.get(start).is(302).location(), c.mojangURL+"/authorize?")
	if !ok {
		c.t.Fatalf("%s leads to %s, not to the simulator", start, authorize)
	}
	back, err := url.Parse(newClient(c.t, c.mojangURL, c.mojangURL).postForm("/authorize?"+authorize, form).is(302).location())
	check(c.t, err)
	return back.RequestURI()
}

func asPlayer(name string) url.Values { return url.Values{"name": {name}} }

// signInFrom returns the callback's answer.
func (c client) signInFrom(start, name string) reply {
	c.t.Helper()
	return c.get(c.pickAccount(start, asPlayer(name)))
}

// signIn signs a visitor in to Dash.
func (c client) signIn(name string) client {
	c.t.Helper()
	c.signInFrom(loginPath, name).ok()
	return c
}

// manager signs a player in from a new browser, and returns a token with account:manage.
func (c client) manager(w *world, name string) string {
	c.t.Helper()
	return c.visitor(w).signIn(name).cookie(dashCookie)
}

func loginTo(redirect string) string { return loginPath + "?redirect=" + url.QueryEscape(redirect) }

func (r reply) location() string { return r.header.Get("Location") }

// movesOnTo returns the target of a page's meta refresh.
func (r reply) movesOnTo() string {
	r.t.Helper()
	found := regexp.MustCompile(`http-equiv="refresh" content="0;url=([^"]+)"`).FindSubmatch(r.ok().body)
	if found == nil {
		r.t.Fatalf("%s answered a page that does not move on: %s", r.request, r.body)
	}
	return html.UnescapeString(string(found[1]))
}

// errorPage checks an HTML refusal that leads nowhere and signs nobody in.
func (r reply) errorPage(status int, words ...string) {
	r.t.Helper()
	r.is(status).hasHeader("Content-Type", "text/html; charset=utf-8").hasHeader("Location", "").hasHeader("Set-Cookie", "")
	if !mentions(html.UnescapeString(string(r.body)), words...) {
		r.t.Errorf("%s answered %s, want %q in it", r.request, r.body, words)
	}
}

// tokenIn checks that an address is target with a token's fragment, and returns the token.
func tokenIn(t *testing.T, address, target string) string {
	t.Helper()
	found := regexp.MustCompile(`^([^#]+)#authToken=([\w.-]+)&expiresAt=([^&]+)$`).FindStringSubmatch(address)
	if found == nil || found[1] != target {
		t.Fatalf("arrived at %s, want %s#authToken=…&expiresAt=…", address, target)
	}
	equal(t, "expiresAt", found[3], claimsOf(t, found[2]).ExpiresAt.UTC().Format("2006-01-02T15:04:05Z"))
	return found[2]
}

// loginErrorIn checks that an address is target with a loginError added, and returns that.
func loginErrorIn(t *testing.T, address, target string) string {
	t.Helper()
	u, err := url.Parse(address)
	check(t, err)
	query := u.Query()
	message := query.Get("loginError")
	query.Del("loginError")
	if u.RawQuery = query.Encode(); message == "" || u.String() != target {
		t.Fatalf("arrived at %s, want %s with a loginError", address, target)
	}
	return message
}

func holdsScopes(t *testing.T, what, token string, want ...string) {
	t.Helper()
	sameSet(t, "the scope of "+what, strings.Fields(claimsOf(t, token).Scope), want...)
}

func says(t *testing.T, text string, words ...string) {
	t.Helper()
	if !mentions(text, words...) {
		t.Errorf("%q does not hold all of %q", text, words)
	}
}
