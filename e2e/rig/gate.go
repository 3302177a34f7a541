package rig

import (
	"net/http"
	"net/url"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// Registry works on the world's database, as a command does.
func (w *World) Registry() *registry.Registry {
	return &registry.Registry{DB: OpenStore(w.T, w.DSN), Now: w.Clock.Now}
}

// AddSite puts a site behind a gate. The upstream may be empty.
func (w *World) AddSite(slug, site, upstream string, groups ...string) {
	w.T.Helper()
	_, err := w.Registry().Create(w.T.Context(), identity.Shell(), registry.Draft{
		Slug: &slug, Name: new("World " + slug), SiteURL: &site, UpstreamURL: &upstream, AllowedGroups: groups,
	})
	Check(w.T, err)
}

// SetCookie returns the only cookie that an answer sets.
func (r Reply) SetCookie() *http.Cookie {
	r.t.Helper()
	if n := len(r.Header["Set-Cookie"]); n != 1 {
		r.t.Fatalf("%s set %d cookies, want 1", r.Request, n)
	}
	cookie, err := http.ParseSetCookie(r.Header.Get("Set-Cookie"))
	Check(r.t, err)
	return cookie
}

// Target returns the path and query of an answer's Location.
func (r Reply) Target() string {
	r.t.Helper()
	u, err := url.Parse(r.Location())
	Check(r.t, err)
	return u.RequestURI()
}

// GateCode takes a signed-in visitor as far as a site's callback. It returns that
// path, and the Cookie header with which the site has tied it to the browser.
func (c Client) GateCode(slug string) (callback, tie string) {
	c.T.Helper()
	start := c.AskGate(slug, "/.irondoor/start", "").Is(302)
	cookie := start.SetCookie()
	return c.Get(start.Target()).Is(302).Target(), cookie.Name + "=" + cookie.Value
}

// SiteCookie takes a signed-in visitor to a site, and returns the Cookie header that opens it.
func (c Client) SiteCookie(slug string) string {
	c.T.Helper()
	callback, tie := c.GateCode(slug)
	cookie := c.AskGate(slug, callback, tie).Is(302).SetCookie()
	return cookie.Name + "=" + cookie.Value
}

// AskGate asks as Caddy does about a request that has only these cookies.
func (c Client) AskGate(slug, target, cookies string) Reply {
	bare := *c.HTTP
	bare.Jar, c.HTTP, c.Header = nil, &bare, http.Header{}
	return c.With("X-Forwarded-Uri", target).With("Cookie", cookies).Get("/gate/" + slug)
}

// ValueOf takes a cookie as NAME=value.
func ValueOf(cookie string) string { return cookie[strings.Index(cookie, "=")+1:] }
