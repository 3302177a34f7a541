package rig

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"

	"irondoor/internal/config"
)

// The names of a deployment with an [Authority]. Chromium finds them on loopback.
const (
	AuthHost = "auth.pebble.test"
	MapHost  = "map.pebble.test"
)

// Authority is Pebble, Let's Encrypt's server for tests. It really checks its challenges,
// through a resolver and a router that the test controls. Its certificates last 90 days.
type Authority struct {
	resolver
	router
	Directory string
	Roots     *x509.CertPool
	// Requests has a line for each request to it, with its path and what was signed.
	Requests *output

	w           *World
	log         *output
	securePort  *net.TCPAddr
	interceptor atomic.Pointer[Interceptor]
}

// Interceptor sees each request to the authority first, and may leave it to pebble.
type Interceptor func(w http.ResponseWriter, r *http.Request, pebble http.Handler)

// DirectoryCertificate returns, as PEM, what a server must trust to reach an [Authority].
// It reads that from the file that SSL_CERT_FILE names.
func DirectoryCertificate() []byte {
	s := httptest.NewTLSServer(nil) // all of these share one certificate
	defer s.Close()
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw})
}

// NewAuthority starts one, and moves the world's public URL to AuthHost.
func (w *World) NewAuthority() *Authority {
	t := w.T
	t.Helper()
	NeedsPrograms(t)
	a := &Authority{w: w, Roots: x509.NewCertPool(), Requests: NewOutput(t, "requests to the authority")}
	a.securePort = ServeTCP(t, a.relayTo(&a.secure))
	w.PublicURL = a.Origin(AuthHost)
	address, err := FreeAddress()
	Check(t, err)
	management, err := FreeAddress()
	Check(t, err)

	pebble := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.Out.URL.Scheme, r.Out.URL.Host = "https", address }}
	front := httptest.NewTLSServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		a.record(r)
		if intercept := a.interceptor.Load(); intercept != nil && *intercept != nil {
			(*intercept)(rw, r, pebble)
		} else {
			pebble.ServeHTTP(rw, r)
		}
	}))
	t.Cleanup(front.Close)
	pebble.Transport, a.Directory = front.Client().Transport, front.URL+"/dir"

	key, err := x509.MarshalPKCS8PrivateKey(front.TLS.Certificates[0].PrivateKey)
	Check(t, err)
	dir := t.TempDir()
	Check(t, os.WriteFile(filepath.Join(dir, "tls.pem"), append(DirectoryCertificate(), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), 0o600))
	Check(t, os.WriteFile(filepath.Join(dir, "pebble.json"), fmt.Appendf(nil, `{"pebble": {
		"listenAddress": %q, "managementListenAddress": %q, "httpPort": %d, "tlsPort": %d,
		"certificate": "tls.pem", "privateKey": "tls.pem", "keyAlgorithm": "ecdsa", "domainBlocklist": ["blocked.pebble.test"],
		"profiles": {"default": {"validityPeriod": 7776000}}
	}}`, address, management, ServeTCP(t, a.relayTo(&a.plain)).Port, a.securePort.Port), 0o600))
	program, err := filepath.Abs("../bin/pebble")
	Check(t, err)
	a.log = NewOutput(t, "pebble")
	cmd := exec.CommandContext(t.Context(), program, "-strict", "-config", "pebble.json", "-dnsserver", ServeTCP(t, a.answer).String())
	// It goes on refusing some good nonces, as it does by default.
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, []string{"PEBBLE_VA_NOSLEEP=1", "PEBBLE_AUTHZREUSE=0"}, a.log, a.log
	if err := cmd.Start(); err != nil {
		t.Fatalf("%v: run `make test`, or `make bin/pebble`", err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context has killed it
	c := Client{T: t, HTTP: front.Client(), Header: http.Header{}}
	Eventually(t, "Pebble listens", func() bool {
		return c.Get("https://"+address+"/dir").Err == nil && a.Roots.AppendCertsFromPEM(c.Get("https://"+management+"/roots/0").Body)
	})
	return a
}

func (a *Authority) record(r *http.Request) {
	// A request that is no JWS is listed without a payload.
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	var signed struct{ Payload string }
	_ = json.Unmarshal(body, &signed)
	payload, _ := base64.RawURLEncoding.DecodeString(signed.Payload)
	_, _ = fmt.Fprintf(a.Requests, "%s %s\n", r.URL.Path, payload)
}

// Orders returns how many it has taken. Requests lists more, as a refused nonce repeats one.
func (a *Authority) Orders() int { return a.log.Count("Added order") }

// Issued returns how many certificates it has made.
func (a *Authority) Issued() int { return a.log.Count("Issued certificate") }

// Accounts returns how many it has opened.
func (a *Authority) Accounts() int { return a.log.Count("accounts in memory") }

// Intercept puts something before the authority, or with nil takes it away.
func (a *Authority) Intercept(i Interceptor) { a.interceptor.Store(&i) }

// Origin returns the URL of a host behind the router.
func (a *Authority) Origin(host string) string {
	return fmt.Sprintf("https://%s:%d", host, a.securePort.Port)
}

// Certifies is the setting that makes a server order here.
func (a *Authority) Certifies(s *config.Settings) {
	s.HTTPSListen, s.ACMEURL = "127.0.0.1:0", a.Directory
}

// Client calls a host through the router, by HTTP/2 if it can. It trusts only this authority.
func (a *Authority) Client(host string) Client {
	c := NewClient(a.w.T, a.Origin(host), a.w.MojangURL)
	transport := c.HTTP.Transport.(*http.Transport)
	transport.ForceAttemptHTTP2, transport.TLSClientConfig = true, &tls.Config{RootCAs: a.Roots}
	transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		_, port, _ := net.SplitHostPort(address) // the transport has joined it
		return new(net.Dialer).DialContext(ctx, network, "127.0.0.1:"+port)
	}
	return c
}
