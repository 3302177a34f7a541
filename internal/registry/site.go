package registry

import (
	"context"
	"errors"
	"net/url"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// ParseOrigin reads a URL that has no path. Its errors complete "The URL …".
func ParseOrigin(text string) (*url.URL, error) {
	if !strings.Contains(text, "://") { // a bare host and port would only be called malformed
		return nil, errors.New("must start with http:// or https://")
	}
	u, err := identity.ParseTypedURL(text)
	if err == nil && (strings.Trim(u.Path, "/") != "" || u.RawQuery != "") {
		err = errors.New("must have no path or query, like https://map.example.org")
	}
	return u, err
}

// CheckSiteURL returns the origin of a site that could have a gate beside a public URL, which may be empty.
func CheckSiteURL(text, publicURL string) (string, error) {
	u, err := ParseOrigin(text)
	if err != nil {
		return "", identity.BadRequest("The site's URL %v.", err)
	}
	public, _ := url.Parse(publicURL) // it has been checked
	switch local := identity.IsLocalName(u.Hostname()); {
	case u.Scheme == "http" && !local:
		return "", identity.BadRequest("The site's URL must be https, since http is only for localhost and 127.0.0.1.")
	// Cookies ignore the port, so the site would be sent those of Dash.
	case strings.EqualFold(u.Hostname(), public.Hostname()) && (!local || identity.HostOf(identity.Origin(u)) == public.Host):
		return "", identity.BadRequest("The site needs a host name of its own, and %s is Irondoor's.", public.Hostname())
	}
	return identity.Origin(u), nil
}

// setSite writes a draft's site, and the settings that belong to it, into a service.
func setSite(by identity.Actor, d Draft, s *identity.Service) (err error) {
	site, upstream := s.SiteURL, s.UpstreamURL
	set(&site, d.SiteURL)
	set(&upstream, d.UpstreamURL)
	if site != "" {
		if site, err = CheckSiteURL(site, ""); err != nil {
			return err
		}
	} else if d.UpstreamURL == nil {
		upstream = ""
	}
	if upstream != "" {
		u, err := ParseOrigin(upstream)
		if err != nil {
			return identity.BadRequest("The upstream's URL %v.", err)
		}
		upstream = identity.Origin(u)
	}
	switch {
	case site != s.SiteURL && !by.Admin:
		return by.RequireAdmin()
	case d.UpstreamURL != nil && upstream != s.UpstreamURL && by != identity.Shell():
		return by.RequireShell("upstreamUrl")
	case upstream != "" && (site == "" || site == upstream):
		return identity.BadRequest("An upstream needs a site with another URL: the site is what players open, and the upstream is where it really runs.")
	}
	if upstream != s.UpstreamURL {
		s.UpstreamFingerprint = "" // it was the earlier upstream's
	}
	s.SiteURL, s.UpstreamURL = site, upstream
	if err := setOrigins(by, d, s); err != nil {
		return err
	}
	return setFingerprint(by, d, s)
}

// setFingerprint pins the certificate of a service's upstream, or ends that.
func setFingerprint(by identity.Actor, d Draft, s *identity.Service) error {
	if d.UpstreamFingerprint == nil || *d.UpstreamFingerprint == s.UpstreamFingerprint {
		return nil
	}
	if err := by.RequireShell("upstreamFingerprint"); err != nil {
		return err
	}
	fingerprint, ok := identity.ParseFingerprint(*d.UpstreamFingerprint)
	switch {
	case *d.UpstreamFingerprint == "":
	case !ok:
		return identity.BadRequest("The upstream's fingerprint must be the SHA-256 of its certificate, in 64 hex digits. `irondoor doctor` prints it.")
	case !strings.HasPrefix(s.UpstreamURL, "https://"):
		return identity.BadRequest("A fingerprint needs an upstream that starts with https://, since only that has a certificate.")
	}
	s.UpstreamFingerprint = fingerprint
	return nil
}

// claimSite refuses a site whose host is taken, and tells the replicas of the change.
func claimSite(ctx context.Context, tx *store.Tx, before, after identity.Service) error {
	if before.SiteURL == "" && after.SiteURL == "" {
		return nil
	}
	if err := tx.ChangeSites(ctx); err != nil || after.SiteURL == "" || after.SiteURL == before.SiteURL {
		return err
	}
	public, err := tx.Setting(ctx, store.SettingPublicURL)
	if err != nil {
		return err
	}
	if _, err := CheckSiteURL(after.SiteURL, public); err != nil {
		return err
	}
	others, err := tx.Sites(ctx)
	for _, other := range others {
		if other.ID != after.ID && identity.HostOf(other.SiteURL) == identity.HostOf(after.SiteURL) {
			return identity.Errorf(identity.Conflict, "site_taken", "The site %s belongs to the service %s already.", other.SiteURL, other.Slug)
		}
	}
	return err
}
