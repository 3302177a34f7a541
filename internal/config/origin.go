package config

import (
	"net"

	"irondoor/internal/identity"
)

// The deployment whose API Irondoor implements. Its defaults apply only under
// its own public URL, so that nobody else's tokens go to its domains.
const (
	originalOrigin   = "https://api.uebliche.net"
	originalDash     = "https://dash.uebliche.net"
	originalBuildMoe = "https://build.moe/signin"
	originalHosts    = "*.uebliche.net"
)

// Source says where the public URL came from.
type Source int

// The sources.
const (
	FromSetting     Source = iota // IRONDOOR_PUBLIC_URL
	FromRedirectURI               // MICROSOFT_REDIRECT_URI
	FromOriginal                  // that variable's default, which nobody chose
	FromListen                    // nothing but the port to go by
)

func (c *Config) resolveOrigin(p *parser) {
	switch {
	case c.settings.PublicURL != "":
		c.Origin = p.origin("IRONDOOR_PUBLIC_URL", c.settings.PublicURL)
	case c.Microsoft.On() && c.Microsoft.RedirectURI != "":
		c.Origin, c.OriginSource = originOf(c.Microsoft.RedirectURI), FromRedirectURI
	case c.Microsoft.On():
		c.assumeOriginal()
	default:
		_, port, _ := net.SplitHostPort(c.Listen)
		c.Origin, c.OriginSource = originOf("http://localhost:"+port), FromListen
	}
}

func (c *Config) assumeOriginal() {
	c.Origin, c.OriginSource = originalOrigin, FromOriginal
	c.Warnings = append(c.Warnings, "the public URL is "+originalOrigin+" by default, as in the original API; "+
		"unless that host is yours, set IRONDOOR_PUBLIC_URL, or no browser can sign in")
}

// WithOrigin returns the same settings under the public URL that a database remembers.
func (c *Config) WithOrigin(origin string) (*Config, error) {
	s := c.settings
	s.PublicURL = origin
	remembered, err := s.Resolve()
	if err == nil && origin == originalOrigin {
		remembered.assumeOriginal()
	}
	return remembered, err
}

// originOf returns "" for a URL that has been reported as a mistake.
func originOf(text string) string {
	u, err := identity.ParseWebURL(text)
	if err != nil {
		return ""
	}
	return identity.Origin(u)
}
