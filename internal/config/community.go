package config

import (
	"cmp"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/language"
)

// DefaultName is the community's name until the operator gives one.
const DefaultName = "Irondoor"

const maxLogo = 1 << 20

// svgStart allows what drawing programs put before the first element.
const svgStart = `(?s)^\x{FEFF}?(\s|<\?[^>]*>|<!--.*?-->|<!DOCTYPE svg[^>\[]*(\[.*?\])?\s*>)*<svg[\s>]`

// Community is what makes the pages the operator's own.
type Community struct {
	Name       string
	Logo       []byte // nil for Irondoor's door
	LogoType   string
	PrivacyURL string
	Language   *language.Language // of the game, and of a browser whose own is not on offer
	AdminsOnly bool               // may register services
}

func (c *Config) resolveCommunity(p *parser) {
	s := c.settings
	c.Community = Community{
		Name:       cmp.Or(strings.TrimSpace(s.Name), DefaultName),
		Language:   p.language("IRONDOOR_LANGUAGE", cmp.Or(strings.TrimSpace(s.Language), language.English)),
		AdminsOnly: p.choice("IRONDOOR_REGISTRATION", cmp.Or(s.Registration, "everyone"), "everyone", "admins") == "admins",
	}
	if !identity.PlainText(c.Community.Name, 60) {
		p.fail("IRONDOOR_NAME", "it must be one line of at most 60 characters")
	}
	if address, _, _ := strings.Cut(s.PrivacyURL, "#"); s.PrivacyURL != "" {
		p.webURL("IRONDOOR_PRIVACY_URL", address)
		c.Community.PrivacyURL = strings.TrimSpace(s.PrivacyURL)
	}
	if s.LogoFile != "" {
		c.Community.Logo, c.Community.LogoType = p.image("IRONDOOR_LOGO_FILE", s.LogoFile)
	}
}

// language also takes a tag such as pt or de-AT for the one on offer.
func (p *parser) language(name, tag string) *language.Language {
	l := language.Match(tag)
	if l == nil || strings.ContainsAny(tag, ",;") {
		p.fail(name, "%q is not one of %s", tag, strings.Join(language.Tags(), ", "))
	}
	return l
}

// image reads a picture, and goes by its content to tell its type.
func (p *parser) image(name, path string) (content []byte, mediaType string) {
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		content, err = io.ReadAll(io.LimitReader(file, maxLogo+1))
	}
	mediaType = http.DetectContentType(content)
	switch {
	case err != nil:
		p.fail(name, "%v", err)
	case len(content) > maxLogo:
		p.fail(name, "%s is larger than 1 MiB; a few hundred pixels are enough", path)
	case slices.Contains([]string{"image/png", "image/jpeg", "image/gif", "image/webp"}, mediaType):
	case regexp.MustCompile(svgStart).Match(content):
		mediaType = "image/svg+xml"
	default:
		p.fail(name, "%s is not a PNG, JPEG, GIF, WebP or SVG picture", path)
	}
	return content, mediaType
}
