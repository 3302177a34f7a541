package registry

import (
	"errors"
	"net/url"
	"slices"
	"strings"

	"irondoor/internal/identity"
)

// checkRegistrable follows RFC 8252 §7. Its errors complete "The URL …".
func checkRegistrable(text string, public bool) error {
	u, err := identity.ParseURL(text)
	if err != nil {
		return err
	}
	if u.Scheme != "http" && u.Scheme != "https" {
		if !public || !strings.Contains(u.Scheme, ".") {
			return errors.New("must be https, or http on loopback; a public service may also use a reverse-domain scheme such as org.example.app:/callback")
		}
		return nil
	}
	if u, err = identity.ParseWebURL(text); err == nil && u.Scheme == "http" && !identity.IsLoopback(u.Hostname()) {
		return errors.New("must be https, since http is only for localhost and 127.0.0.1")
	}
	return err
}

// matches is the one redirect matcher. It compares whole strings (RFC 9700
// §2.1), except for the port on loopback (RFC 8252 §7.3).
func matches(registered []string, redirect string) bool {
	asked, loopback := withoutLoopbackPort(redirect)
	return slices.ContainsFunc(registered, func(candidate string) bool {
		known, ok := withoutLoopbackPort(candidate)
		return candidate == redirect || loopback && ok && known == asked
	})
}

// withoutLoopbackPort cuts the port out of the text itself, so that nothing
// else is normalised.
func withoutLoopbackPort(text string) (string, bool) {
	u, err := identity.ParseWebURL(text)
	if err != nil || !identity.IsLoopback(u.Hostname()) {
		return "", false
	}
	return strings.Replace(text, "//"+u.Host, "//"+strings.TrimSuffix(u.Host, ":"+u.Port()), 1), true
}

// ReturnsTo names where a matched redirect leads, for the consent page.
func ReturnsTo(redirect string) string {
	u, err := url.Parse(redirect)
	switch {
	case err != nil:
		return ""
	case u.Scheme != "http" && u.Scheme != "https":
		return u.Scheme
	}
	return u.Host
}
