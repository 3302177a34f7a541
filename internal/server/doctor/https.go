package doctor

import (
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/store"
)

// examineHTTPS reports what the servers have stored of their orders. It places none.
func examineHTTPS(cfg *config.Config, found store.Inspection, now time.Time) (findings []Finding) {
	if cfg.HTTPS.Listen == "" {
		return nil
	}
	const check = "HTTPS"
	_, plain, _ := net.SplitHostPort(cfg.Listen)
	if _, secure, _ := net.SplitHostPort(cfg.HTTPS.Listen); plain != "80" && secure != "443" {
		findings = append(findings, Finding{check, Warning, "Irondoor listens on neither port 80 nor 443, and the authority checks only those",
			"Set IRONDOOR_LISTEN=:80 and IRONDOOR_HTTPS_LISTEN=:443, unless those ports are forwarded to it."})
	}
	origins := []string{cfg.Origin}
	for _, s := range found.Sites {
		if s.UpstreamURL != "" && strings.HasPrefix(s.SiteURL, "https:") {
			origins = append(origins, s.SiteURL)
		}
	}
	for _, origin := range origins {
		u, _ := url.Parse(origin) // it was checked when it was set
		var o store.TLSOrder
		if i := slices.IndexFunc(found.Orders, func(o store.TLSOrder) bool { return o.Directory == cfg.HTTPS.Directory && o.Host == u.Hostname() }); i >= 0 {
			o = found.Orders[i]
		}
		valid := "the certificate for " + u.Hostname() + " lasts until " + o.ExpiresAt.Format(time.DateOnly)
		retry := o.Cause + " The next try is at " + o.DueAt.Format("15:04 UTC") + ", or at a restart."
		switch {
		case o.ExpiresAt.After(now) && o.Failures == 0:
			findings = append(findings, Finding{check, OK, valid, ""})
		case o.ExpiresAt.After(now):
			findings = append(findings, Finding{check, Warning, valid + ", but its renewal fails", retry})
		case o.Failures > 0:
			findings = append(findings, Finding{check, Failure, "there is no valid certificate for " + u.Hostname(), retry})
		default:
			findings = append(findings, Finding{check, Warning, "there is no valid certificate for " + u.Hostname() + " yet", "A running server orders one within seconds."})
		}
	}
	return findings
}
