package httpkit

import (
	"encoding/base64"
	"net/http"
	"strconv"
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

// CookiesAt returns the Cookies for a site behind a gate.
func CookiesAt(origin string) Cookies { return Cookies{secure: strings.HasPrefix(origin, "https:")} }

// Name is the full name of a cookie that stays on one host.
func (c Cookies) Name(name string) string { return c.own(name) }

// Keep stores such a cookie, under its full name.
func (c Cookies) Keep(w http.ResponseWriter, name, value string, life time.Duration) {
	c.set(w, name, value, "", int(life.Seconds()))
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

// A cookie holds about 4 KiB, so parked text is spread over several.
const parkedPart, mostParkedParts = 3800, 5

// Park leaves text of up to 14,000 bytes with the browser, in place of what was
// parked before. The browser can change it, so the caller keeps its digest.
func (c Cookies) Park(w http.ResponseWriter, r *http.Request, text string, life time.Duration) {
	rest := base64.RawURLEncoding.EncodeToString([]byte(text))
	for i := range mostParkedParts {
		name, part := c.own("parked"+strconv.Itoa(i)), rest[:min(len(rest), parkedPart)]
		if rest = rest[len(part):]; part != "" {
			c.set(w, name, part, "", int(life.Seconds()))
		} else if len(r.CookiesNamed(name)) > 0 {
			c.set(w, name, "", "", -1)
		}
	}
}

// Parked returns what Park left, or what the browser has made of it.
func (c Cookies) Parked(r *http.Request) string {
	var encoded strings.Builder
	for i := range mostParkedParts {
		if part, err := r.Cookie(c.own("parked" + strconv.Itoa(i))); err == nil {
			encoded.WriteString(part.Value)
		}
	}
	text, _ := base64.RawURLEncoding.DecodeString(encoded.String()) // broken text fails the caller's digest
	return string(text)
}
