package config

import (
	"cmp"
	"net/mail"
	"net/netip"
	"net/url"
	"strings"

	"irondoor/internal/identity"
)

// LetsEncrypt is the default certificate authority's directory.
const LetsEncrypt = "https://acme-v02.api.letsencrypt.org/directory"

// HTTPS is the settings of Irondoor's own HTTPS.
type HTTPS struct {
	Listen    string // empty if it is off
	Directory string
	Email     string
}

func (c *Config) resolveHTTPS(p *parser) {
	s := c.settings
	directory := p.webURL("IRONDOOR_ACME_URL", cmp.Or(s.ACMEURL, LetsEncrypt))
	if directory.Scheme == "http" && !identity.IsLoopback(directory.Hostname()) { // RFC 8555 §6.1
		p.fail("IRONDOOR_ACME_URL", "the URL must start with https://")
	}
	c.HTTPS = HTTPS{Directory: directory.String(), Email: strings.TrimSpace(s.ACMEEmail)}
	if address, err := mail.ParseAddress(c.HTTPS.Email); c.HTTPS.Email != "" && (err != nil || address.Address != c.HTTPS.Email) {
		p.fail("IRONDOOR_ACME_EMAIL", "%q is not an email address", c.HTTPS.Email)
	}
	if s.HTTPSListen == "" {
		return
	}
	c.HTTPS.Listen = p.address("IRONDOOR_HTTPS_LISTEN", s.HTTPSListen)
	public, err := url.Parse(c.Origin)
	if err != nil {
		return // reported already
	}
	if _, notIP := netip.ParseAddr(public.Hostname()); public.Scheme != "https" || notIP == nil || c.OriginSource == FromOriginal {
		p.fail("IRONDOOR_PUBLIC_URL", "with IRONDOOR_HTTPS_LISTEN it must be https and a name of yours, such as https://auth.example.org")
	}
}
