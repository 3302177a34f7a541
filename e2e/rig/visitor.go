package rig

import (
	"context"
	"html"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
	"irondoor/internal/server"
)

// This file plays a browser over plain HTTP, for what needs no page drawn.

const (
	LoginPath    = "/v1/auth/microsoft/login"
	CallbackPath = "/v1/auth/microsoft/callback"
	ExchangePath = "/v1/auth/session/exchange"
	SessionsPath = "/v1/profile/sessions"
	ExportPath   = "/v1/profile/export"
	AccountPage  = "/dash/account"
	SignInPage   = "/dash/signin"

	SharedCookie = "uebliche_token"
	DashCookie   = "irondoor_dash" // on http
	ManageScope  = "account:manage"
)

func Catalogue(more ...string) []string {
	return append([]string{"profile:read", "totem:read", "totem:write"}, more...)
}

// WithMicrosoft switches Microsoft sign-in on, with the simulator's app.
func WithMicrosoft(s *config.Settings) {
	s.MicrosoftClientID, s.MicrosoftClientSecret = sandbox.ClientID, sandbox.ClientSecret
	if strings.HasPrefix(s.PublicURL, "https:") { // the simulator returns to loopback only
		s.MicrosoftRedirectURI = "http://" + s.Listen + CallbackPath
	}
}

// NewSite serves an empty page at every path, as one of the operator's sites.
func NewSite(t *testing.T) string {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "<!doctype html><title>Site</title>")
	}))
	t.Cleanup(site.Close)
	return site.URL
}

// NewForeignSite is a site that a browser takes for cross-site to the server.
func NewForeignSite(t *testing.T) string {
	return strings.Replace(NewSite(t), "127.0.0.1", "localhost", 1)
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

// Visitor returns a client with cookies of its own. It follows no redirect.
func (c Client) Visitor(w *World) Client {
	c.T.Helper()
	public, err := url.Parse(w.PublicURL + "/")
	Check(c.T, err)
	jar, err := cookiejar.New(nil)
	Check(c.T, err)
	withJar := *c.HTTP
	withJar.Jar = publicJar{jar, public}
	c.HTTP = &withJar
	return c
}

// Cookie returns what a visitor's cookie holds, or "".
func (c Client) Cookie(name string) string {
	for _, cookie := range c.HTTP.Jar.Cookies(nil) {
		if cookie.Name == name {
			return cookie.Value
		}
	}
	return ""
}

func (c Client) PostForm(path string, form url.Values) Reply {
	return c.With("Content-Type", "application/x-www-form-urlencoded").Post(path, form.Encode())
}

func (c Client) Delete(path string) Reply { return c.Send(http.MethodDelete, path, nil) }

// PickAccount starts at a path that leads to Microsoft, answers its form, and
// returns the callback's path and query.
func (c Client) PickAccount(start string, form url.Values) string {
	c.T.Helper()
	authorize, ok := strings.CutPrefix(c.Get(start).Is(302).Location(), c.MojangURL+"/authorize?")
	if !ok {
		c.T.Fatalf("%s leads to %s, not to the simulator", start, authorize)
	}
	back, err := url.Parse(NewClient(c.T, c.MojangURL, c.MojangURL).PostForm("/authorize?"+authorize, form).Is(302).Location())
	Check(c.T, err)
	return back.RequestURI()
}

func AsPlayer(name string) url.Values { return url.Values{"name": {name}} }

// SignInFrom returns the callback's answer.
func (c Client) SignInFrom(start, name string) Reply {
	c.T.Helper()
	return c.Get(c.PickAccount(start, AsPlayer(name)))
}

// SignIn signs a visitor in to Dash.
func (c Client) SignIn(name string) Client {
	c.T.Helper()
	c.SignInFrom(LoginPath, name).Ok()
	return c
}

// Manager signs a player in from a new browser, and returns a token with account:manage.
func (c Client) Manager(w *World, name string) string {
	c.T.Helper()
	return c.Visitor(w).SignIn(name).Cookie(DashCookie)
}

func LoginTo(redirect string) string { return LoginPath + "?redirect=" + url.QueryEscape(redirect) }

func (r Reply) Location() string { return r.Header.Get("Location") }

// MovesOnTo returns the target of a page's meta refresh.
func (r Reply) MovesOnTo() string {
	r.t.Helper()
	found := regexp.MustCompile(`http-equiv="refresh" content="0;url=([^"]+)"`).FindSubmatch(r.Ok().Body)
	if found == nil {
		r.t.Fatalf("%s answered a page that does not move on: %s", r.Request, r.Body)
	}
	return html.UnescapeString(string(found[1]))
}

// ErrorPage checks an HTML refusal that leads nowhere and signs nobody in.
func (r Reply) ErrorPage(status int, words ...string) {
	r.t.Helper()
	r.Is(status).HasHeader("Content-Type", "text/html; charset=utf-8").HasHeader("Location", "").HasHeader("Set-Cookie", "")
	if !Mentions(html.UnescapeString(string(r.Body)), words...) {
		r.t.Errorf("%s answered %s, want %q in it", r.Request, r.Body, words)
	}
}

// TokenIn checks that an address is target with a token's fragment, and returns the token.
func TokenIn(t *testing.T, address, target string) string {
	t.Helper()
	found := regexp.MustCompile(`^([^#]+)#authToken=([\w.-]+)&expiresAt=([^&]+)$`).FindStringSubmatch(address)
	if found == nil || found[1] != target {
		t.Fatalf("arrived at %s, want %s#authToken=…&expiresAt=…", address, target)
	}
	Equal(t, "expiresAt", found[3], ClaimsOf(t, found[2]).ExpiresAt.UTC().Format("2006-01-02T15:04:05Z"))
	return found[2]
}

// LoginErrorIn checks that an address is target with a loginError added, and returns that.
func LoginErrorIn(t *testing.T, address, target string) string {
	t.Helper()
	u, err := url.Parse(address)
	Check(t, err)
	query := u.Query()
	message := query.Get("loginError")
	query.Del("loginError")
	if u.RawQuery = query.Encode(); message == "" || u.String() != target {
		t.Fatalf("arrived at %s, want %s with a loginError", address, target)
	}
	return message
}

func HoldsScopes(t *testing.T, what, token string, want ...string) {
	t.Helper()
	SameSet(t, "the scope of "+what, strings.Fields(ClaimsOf(t, token).Scope), want...)
}

func Says(t *testing.T, text string, words ...string) {
	t.Helper()
	if !Mentions(text, words...) {
		t.Errorf("%q does not hold all of %q", text, words)
	}
}

const Day = 24 * time.Hour

type Exchanged struct {
	AccessToken string    `json:"accessToken"`
	ExpiresIn   int       `json:"expiresIn"`
	ExpiresAt   time.Time `json:"expiresAt"`
}

func (c Client) Exchange() Exchanged {
	c.T.Helper()
	r := c.Get(ExchangePath).Ok().HasHeader("Cache-Control", "no-store")
	ExactFields(c.T, r.Body, "accessToken", "expiresIn", "expiresAt")
	return Decode[Exchanged](r)
}

func (r Reply) LeadsToMicrosoft(w *World) {
	r.t.Helper()
	if !strings.HasPrefix(r.Is(302).Location(), w.MojangURL+"/authorize?") {
		r.t.Errorf("%s leads to %s, want Microsoft", r.Request, r.Location())
	}
}

// BadState checks the answer to a callback whose state does not count.
func (r Reply) BadState(w *World) {
	r.t.Helper()
	Says(r.t, LoginErrorIn(r.t, r.Is(302).HasHeader("Set-Cookie", "").Location(), w.PublicURL+"/dash"), "Start again")
}

func WithoutPublicURL(s *config.Settings) { s.PublicURL = "" }

// RefusalToStart returns why a server with these settings does not start.
func (w *World) RefusalToStart(changes ...func(*config.Settings)) string {
	w.T.Helper()
	settings := w.settings("127.0.0.1:0")
	for _, change := range changes {
		change(&settings)
	}
	cfg, err := settings.Resolve()
	if err != nil {
		return err.Error()
	}
	srv, err := server.New(context.Background(), cfg, server.Options{Now: w.Clock.Now, Log: slog.New(slog.DiscardHandler)})
	if err == nil {
		Check(w.T, srv.Close())
		w.T.Fatal("the server starts")
	}
	return err.Error()
}

// TurnedAway tells a refusal, or being sent to sign in, from every other answer.
func (r Reply) TurnedAway(w *World) bool {
	toSignIn := strings.HasPrefix(strings.TrimPrefix(r.Location(), w.PublicURL), SignInPage) && !strings.Contains(r.Location(), "done=")
	return r.Status == 401 || r.Status == 403 || toSignIn || strings.HasPrefix(r.Location(), w.MojangURL)
}
