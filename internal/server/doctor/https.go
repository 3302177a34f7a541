package doctor

import (
	"net"
	"slices"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/server/https"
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
	hosts := []string{https.NameOf(cfg.Origin)}
	for _, s := range found.Sites {
		if host := https.NameOf(s.SiteURL); s.UpstreamURL != "" && host != "" && !slices.Contains(hosts, host) {
			hosts = append(hosts, host)
		}
	}
	for _, host := range hosts {
		var o store.TLSOrder
		if i := slices.IndexFunc(found.Orders, func(o store.TLSOrder) bool { return o.Directory == cfg.HTTPS.Directory && o.Host == host }); i >= 0 {
			o = found.Orders[i]
		}
		valid := "the certificate for " + host + " lasts until " + o.ExpiresAt.Format(time.DateOnly)
		retry := o.Cause + " The next try is at " + o.DueAt.UTC().Format("15:04 UTC") + ", or within about two minutes of a restart."
		switch {
		case o.ExpiresAt.After(now) && o.Failures == 0:
			findings = append(findings, Finding{check, OK, valid, ""})
		case o.ExpiresAt.After(now):
			findings = append(findings, Finding{check, Warning, valid + ", but its renewal fails", retry})
		case o.Failures > 0:
			findings = append(findings, Finding{check, Failure, "there is no valid certificate for " + host, retry})
		default:
			findings = append(findings, Finding{check, Warning, "there is no valid certificate for " + host + " yet", "A running server orders one within seconds."})
		}
	}
	return findings
}
