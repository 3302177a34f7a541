package httpkit

import (
	"net/http"
	"strings"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
)

// Cookies reads and writes this server's cookies.
type Cookies struct {
	secure bool
	domain string // of the shared cookie
}

// NewCookies returns the Cookies for a deployment.
func NewCookies(cfg *config.Config) Cookies {
	return Cookies{secure: strings.HasPrefix(cfg.Origin, "https:"), domain: cfg.CookieDomain}
}

// own names a cookie that no sibling host can read or, on https, plant.
func (c Cookies) own(name string) string {
	if c.secure {
		return "__Host-irondoor_" + name
	}
	return "irondoor_" + name
}

func (c Cookies) set(w http.ResponseWriter, name, value, domain string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: value, Path: "/", Domain: domain, MaxAge: maxAge,
		HttpOnly: true, Secure: c.secure, SameSite: http.SameSiteLaxMode,
	})
}

// SignIn stores a session's two tokens: one that sibling hosts may see, and Dash's own.
func (c Cookies) SignIn(w http.ResponseWriter, shared, dash string, seconds int64) {
	c.set(w, SharedCookie, shared, c.domain, int(seconds))
	c.set(w, c.own("dash"), dash, "", int(seconds))
}

// Clear removes both tokens.
func (c Cookies) Clear(w http.ResponseWriter) { c.SignIn(w, "", "", -1) }

// Dash returns what Dash's own cookie holds.
func (c Cookies) Dash(r *http.Request) []string { return CookieValues(r, c.own("dash")) }

// Browser returns the secret that ties a sign-in to this browser, or "".
func (c Cookies) Browser(r *http.Request) string {
	if values := CookieValues(r, c.own("signin")); len(values) > 0 && len(values[0]) == identity.SecretLength {
		return values[0]
	}
	return ""
}

// MarkBrowser gives the browser such a secret for a while. It keeps the one
// that is there, so that sign-ins in several tabs all work.
func (c Cookies) MarkBrowser(w http.ResponseWriter, r *http.Request, life time.Duration) string {
	secret := c.Browser(r)
	if secret == "" {
		secret = identity.NewSecret()
	}
	c.set(w, c.own("signin"), secret, "", int(life.Seconds()))
	return secret
}
