package clients

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

// javaHost is a name that only the tests' Java resolves, to loopback. Java sends
// no server name for an address, or for a name without a dot.
const javaHost = "auth.irondoor.test"

// javaRequests counts what reaches the public URL.
type javaRequests struct{ logins, proofs atomic.Int64 }

// listen puts a counting proxy at the world's public URL. The folder that it
// returns holds root.pem, which vouches for the proxy if that speaks TLS.
func (c javaCase) listen(w *World) (dir string, seen *javaRequests) {
	t := w.T
	front := httptest.NewUnstartedServer(nil)
	t.Cleanup(front.Close)
	address := front.Listener.Addr().String()
	if c.named {
		address = strings.Replace(address, "127.0.0.1", javaHost, 1)
	}
	publicURL := "http://" + address
	if c.tls {
		publicURL = "https://" + address
	}
	w.PublicURL = publicURL
	if c.serve == nil {
		c.serve = binaryWith()
	}
	next, seen := c.serve(w), new(javaRequests)
	w.PublicURL = publicURL
	front.Config.ErrorLog = log.New(NewOutput(t, "proxy log"), "", 0)
	front.Config.Handler = http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		switch path.Base(r.URL.Path) {
		case "join":
			seen.logins.Add(1)
		case "verify":
			seen.proofs.Add(1)
		}
		next.ServeHTTP(rw, r)
	})

	certificate := javaCertificate(t)
	front.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}}
	front.TLS.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		if c.named && hello.ServerName != javaHost {
			return nil, fmt.Errorf("the client asked for the server name %q", hello.ServerName)
		}
		return nil, nil
	}
	if c.tls {
		front.StartTLS()
	} else {
		front.Start()
	}
	dir = t.TempDir()
	root := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]})
	Check(t, os.WriteFile(filepath.Join(dir, "root.pem"), root, 0o600))
	Check(t, os.WriteFile(filepath.Join(dir, "hosts"), []byte("127.0.0.1 localhost "+javaHost+"\n"), 0o600))
	return dir, seen
}

// javaCertificate is its own root. It leaves out localhost, which serves as the wrong host.
func javaCertificate(t *testing.T) tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: javaHost}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		DNSNames: []string{javaHost}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	Check(t, err)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}
}

// losingOneAnswer lets the first verify succeed, and hangs up in place of its answer.
func losingOneAnswer(w *World) http.Handler {
	next := forwardTo(w.Spawn().Client)
	var lost atomic.Bool
	return http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if path.Base(r.URL.Path) == "verify" && !lost.Swap(true) {
			next.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		next.ServeHTTP(rw, r)
	})
}

// namingSimulatorAt answers GET /sandbox as a sandbox does, with the world's simulator under that host.
func namingSimulatorAt(host string) func(*World) http.Handler {
	return func(w *World) http.Handler {
		mux := http.NewServeMux()
		mux.Handle("/", forwardTo(w.Spawn().Client))
		mux.HandleFunc("GET /sandbox", func(rw http.ResponseWriter, _ *http.Request) {
			_, _ = fmt.Fprintf(rw, `{"simulatorUrl": %q}`, strings.Replace(w.MojangURL, "127.0.0.1", host, 1))
		})
		return mux
	}
}

func forwardTo(c Client) http.Handler {
	target, err := url.Parse(c.URL)
	Check(c.T, err)
	return &httputil.ReverseProxy{Transport: c.HTTP.Transport, Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target) }}
}

func binaryWith(flags ...string) func(*World) http.Handler {
	return func(w *World) http.Handler { return forwardTo(w.Spawn(flags...).Client) }
}

// fortyDaysBehind runs in this process, since the binary's clock cannot be set.
func fortyDaysBehind(w *World) http.Handler {
	w.Clock.Advance(-40 * 24 * time.Hour)
	return forwardTo(w.Start().Client)
}

func withSteveBanned(w *World) http.Handler {
	p := w.Spawn()
	w.Run("player", "ban", p.Account("Steve").ID)
	return forwardTo(p.Client)
}

func underAnotherOrigin(w *World) http.Handler {
	w.PublicURL = "https://auth.example.test"
	return forwardTo(w.Spawn().Client)
}

func misbehaving(*World) http.Handler {
	return http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		write := func(text string) bool {
			_, err := io.WriteString(rw, text)
			return err == nil && http.NewResponseController(rw).Flush() == nil
		}
		switch r.UserAgent() {
		case "redirect":
			http.Redirect(rw, r, "/elsewhere/join", http.StatusTemporaryRedirect)
		case "endless":
			for write(strings.Repeat(" ", 4096)) {
				time.Sleep(time.Millisecond)
			}
		case "drip":
			for write(" ") {
				time.Sleep(20 * time.Millisecond)
			}
		case "nested":
			write(strings.Repeat("[", 60_000))
		case "date":
			rw.Header().Set("Date", "Mon, 01 Jan 2001 00:00:00 GMT")
			rw.Header().Set("Retry-After", "Mon, 01 Jan 2001 00:01:30 GMT")
			rw.WriteHeader(http.StatusServiceUnavailable)
		case "markup":
			rw.WriteHeader(http.StatusBadRequest)
			write(`{"error": "invalid_request", "message": "a\n§cb ${c}"}`)
		}
	})
}
