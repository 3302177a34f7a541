package server

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/server/https"
)

// hostsOf returns the names that get certificates: the public host, and those of the
// sites that Irondoor is the proxy of.
func hostsOf(origin string, sites []*registry.Site) []string {
	hosts := []string{hostname(origin)}
	for _, site := range sites {
		if host := https.NameOf(site.SiteURL); site.Upstream != nil && host != "" && !slices.Contains(hosts, host) {
			hosts = append(hosts, host)
		}
	}
	return hosts
}

func hostname(origin string) string {
	return strings.ToLower((&url.URL{Host: identity.HostOf(origin)}).Hostname())
}

// ServeHTTPS answers HTTPS until ctx ends, and orders the certificates for it.
func (s *Server) ServeHTTPS(ctx context.Context, listener net.Listener) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s.background.Go(func() { s.certificates.Run(ctx) })
	srv := &http.Server{TLSConfig: s.certificates.TLSConfig()}
	srv.ErrorLog = slog.NewLogLogger(s.log.Handler(), slog.LevelDebug) // scanners fail handshakes all day
	return s.servePublic(ctx, listener, srv, s.gate)
}

// besideHTTPS is all that plain HTTP serves once HTTPS is on.
type besideHTTPS struct{ *Server }

func (s besideHTTPS) Refuse(w http.ResponseWriter, r *http.Request, err error) {
	s.router.Refuse(w, r, err)
}

func (s besideHTTPS) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	host, target := hostname("http://"+r.Host), s.cfg.Origin
	token, isChallenge := strings.CutPrefix(r.URL.Path, https.ChallengePath)
	for _, site := range s.gates.All() {
		if site.Upstream != nil && https.NameOf(site.SiteURL) == host && host != "" && host != hostname(s.cfg.Origin) {
			target = site.SiteURL
		}
	}
	switch {
	case isChallenge:
		if answer, pending := s.certificates.Answer(r.Context(), host, token); pending {
			_, _ = io.WriteString(w, answer) // fails only if the authority has left
		} else {
			http.NotFound(w, r)
		}
	case r.URL.Path == "/healthz" || r.URL.Path == "/readyz":
		s.router.ServeHTTP(w, r)
	case strings.HasPrefix(r.URL.RequestURI(), "/"):
		_ = httpkit.Redirect(w, http.StatusPermanentRedirect, target+r.URL.RequestURI()) // never fails
	default:
		http.Error(w, "Use "+target+".", http.StatusBadRequest)
	}
}
