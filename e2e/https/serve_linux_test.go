package https

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/server/doctor"
)

func TestFirstCertificate(t *testing.T) {
	sc := newScene(t)
	sc.Diagnose(0, sc.ca.Certifies).Has("HTTPS", doctor.Warning, "no valid certificate", "yet").Has("HTTPS", doctor.Warning, "neither port 80 nor 443")
	s := sc.start(func(s *config.Settings) { s.ACMEEmail = "owner@example.org" })
	SameSet(t, "the certificate's names", sc.await(s, AuthHost, nil).DNSNames, AuthHost)
	Equal(t, "the number of orders", sc.ca.Orders(), 1)
	Says(t, sc.ca.Requests.String(), `"termsOfServiceAgreed":true`, "mailto:owner@example.org")
	Equal(t, "the log's notes of the terms", s.Log.Count("accepting", "terms="), 1)
	sc.Diagnose(0, sc.ca.Certifies).Has("HTTPS", doctor.OK, AuthHost, "lasts until")

	c := sc.ca.Client(AuthHost)
	c.CheckToken(c.Login("Steve")).Ok()
	res, err := c.HTTP.Get(c.URL + "/healthz")
	Check(t, err)
	Check(t, res.Body.Close())
	Equal(t, "the protocol", res.Proto, "HTTP/2.0")
	c.HTTP.CloseIdleConnections()

	for what, try := range map[string]struct {
		config *tls.Config
		works  bool
	}{
		"HTTP/1.1":           {&tls.Config{ServerName: AuthHost, NextProtos: []string{"http/1.1"}}, true},
		"a name in capitals": {&tls.Config{ServerName: "AUTH.Pebble.Test"}, true},
		"TLS 1.1":            {&tls.Config{ServerName: AuthHost, MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS11}, false},
	} {
		try.config.RootCAs = sc.ca.Roots
		conn, err := tls.Dial("tcp", s.Secure, try.config)
		if Equal(t, "the success of "+what, err == nil, try.works); err == nil {
			Check(t, conn.Close())
		}
	}
}

func TestPlainPort(t *testing.T) {
	sc := newScene(t)
	sc.AddSite("map", sc.ca.Origin(MapHost), sc.MojangURL)
	sc.AddSite("local", "http://map.localhost", sc.MojangURL)
	s := sc.start()
	s.Get("/healthz").Ok()
	s.Get("/readyz").Ok()
	for host, origin := range map[string]string{
		AuthHost: sc.PublicURL, MapHost: sc.ca.Origin(MapHost), "MAP.pebble.test:80": sc.ca.Origin(MapHost),
		"stranger.example": sc.PublicURL,
		"map.localhost":    sc.PublicURL, // its own URL would lead here again, for ever
	} {
		for _, target := range []string{"/", "/dash?a=%2F&b", "//stranger.example/", "/gate/map", "/auth/verify"} {
			s.With("Host", host).Get(target).Is(308).HasHeader("Location", origin+target)
		}
	}
	s.Post("/v1/auth/session/minecraft/join", "{}").Is(308)
	for _, token := range []string{"", "guess"} {
		s.With("Host", AuthHost).Get("/.well-known/acme-challenge/" + token).Is(404)
	}
}

func TestEitherPortIsEnough(t *testing.T) {
	t.Parallel()
	for _, open := range []int{80, 443} {
		t.Run(fmt.Sprint(open), func(t *testing.T) {
			sc := newScene(t)
			var s *Replica
			sc.ca.Forward(func() (string, string) {
				if s = sc.Start(sc.ca.Certifies); open == 80 {
					return plainOf(s), ""
				}
				return "", s.Secure
			})
			sc.await(s, AuthHost, nil)
			Equal(t, "the number of failures", s.Log.Count("cannot get"), 0)
		})
	}
}

func TestSiteAddedWhileRunning(t *testing.T) {
	sc := newScene(t)
	sc.ca.Point(MapHost)
	s := sc.start()
	sc.await(s, AuthHost, nil)
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintln(w, r.Header.Get("X-Auth-Request-Preferred-Username"), r.Header.Get("X-Forwarded-Proto"))
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	}))
	t.Cleanup(site.Close)
	sc.Run("service", "add", "map", "--name", "Map", "--site", sc.ca.Origin(MapHost), "--upstream", site.URL)
	SameSet(t, "the certificate's names", sc.await(s, MapHost, nil).DNSNames, MapHost)
	Equal(t, "the number of accounts", sc.ca.Accounts(), 1)
	sc.Diagnose(0, sc.ca.Certifies).Has("HTTPS", doctor.OK, MapHost)

	// A stream passes over HTTP/2 as it comes, and a ban cuts it.
	auth, c := sc.ca.Client(AuthHost), sc.ca.Client(MapHost)
	c.Get("/live").Is(401)
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, c.URL+"/live", nil)
	Check(t, err)
	req.Header.Set("Authorization", "Bearer "+auth.Login("Steve"))
	res, err := c.HTTP.Do(req)
	Check(t, err)
	defer res.Body.Close()
	stream := bufio.NewReader(res.Body)
	line, err := stream.ReadString('\n')
	Check(t, err)
	Equal(t, "the stream's start", res.Proto+" "+line, "HTTP/2.0 Steve https\n")
	sc.Run("player", "ban", sc.UUID("Steve"))
	if _, err := io.ReadAll(stream); os.IsTimeout(err) {
		t.Error("the ban left the stream open")
	}

	sc.Run("service", "delete", "map")
	Eventually(t, "the deleted site's name is refused", func() bool {
		_, err := sc.shown(s, MapHost)
		return err != nil
	})
}

func TestStrangersNameOrdersNothing(t *testing.T) {
	sc := newScene(t)
	// Each would pass a challenge, were it ordered.
	sc.ca.Point("stranger.pebble.test", "proxied.pebble.test")
	sc.AddSite("proxied", sc.ca.Origin("proxied.pebble.test"), "")
	sc.AddSite("numbers", "https://127.0.0.1:1", sc.MojangURL)
	s := sc.start()
	sc.await(s, AuthHost, nil)
	for _, host := range []string{"stranger.pebble.test", "proxied.pebble.test", "x." + AuthHost} {
		for _, protocol := range []string{"h2", "acme-tls/1"} {
			// Verifying would hide a server that shows some other name's certificate.
			conn, err := tls.Dial("tcp", s.Secure, &tls.Config{ServerName: host, NextProtos: []string{protocol}, InsecureSkipVerify: true})
			if err == nil {
				t.Errorf("%s got a certificate", host)
				Check(t, conn.Close())
			}
		}
		s.With("Host", host).Get("/.well-known/acme-challenge/x").Is(404)
	}
	Eventually(t, "each was refused for its name", func() bool { return s.Log.Count("not served here") == 6 })
	sc.Clock.Advance(time.Second)
	sc.rests()
	Equal(t, "the number of orders", sc.ca.Orders(), 1)
	for _, name := range []string{"stranger", "proxied", "127.0.0.1"} {
		Equal(t, "the number of requests for "+name, sc.ca.Requests.Count("identifiers", name), 0)
	}
	for _, f := range sc.Diagnose(0, sc.ca.Certifies).Findings {
		if f.Check == "HTTPS" && (Mentions(f.Detail, "proxied") || Mentions(f.Detail, "127.0.0.1")) {
			t.Errorf("doctor waits for a certificate that will not come: %s", f.Detail)
		}
	}
}

func TestSettings(t *testing.T) {
	w := NewWorld(t)
	for _, c := range []struct{ public, directory, email, blamed string }{
		{"http://auth.example.test", w.MojangURL, "", "IRONDOOR_PUBLIC_URL"},
		{"https://127.0.0.1", w.MojangURL, "", "IRONDOOR_PUBLIC_URL"},
		{"", w.MojangURL, "", "IRONDOOR_PUBLIC_URL"},
		{"https://auth.example.test", "http://acme.example.test/dir", "", "IRONDOOR_ACME_URL"},
		{"https://auth.example.test", w.MojangURL, "Kai <kai@example.org>", "IRONDOOR_ACME_EMAIL"},
	} {
		_, err := config.Settings{HTTPSListen: ":443", PublicURL: c.public, ACMEURL: c.directory, ACMEEmail: c.email}.Resolve()
		Says(t, fmt.Sprint(err), c.blamed)
	}
}
