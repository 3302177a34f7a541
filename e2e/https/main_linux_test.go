// Package https tests Irondoor's own HTTPS against Pebble, with real challenges.
package https

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/store"
)

// TestMain makes the servers in this process trust Pebble's directory, as an owner would
// for an authority of their own. Only Linux and its kin read that variable.
func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "irondoor-trust")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	file := filepath.Join(dir, "roots.pem")
	if err := errors.Join(os.WriteFile(file, DirectoryCertificate(), 0o600), os.Setenv("SSL_CERT_FILE", file)); err != nil {
		log.Fatal(err)
	}
	Main(m)
}

// scene is a world whose public host is in DNS.
type scene struct {
	*World
	ca      *Authority
	markers int
}

func sceneIn(w *World) *scene {
	sc := &scene{World: w, ca: w.NewAuthority()}
	sc.ca.Point(AuthHost)
	return sc
}

func newScene(t *testing.T) *scene { return sceneIn(NewWorld(t)) }

func plainOf(s *Replica) string { return strings.TrimPrefix(s.URL, "http://") }

// start runs a server, and leads both ports to it.
func (sc *scene) start(changes ...func(*config.Settings)) (s *Replica) {
	sc.T.Helper()
	sc.ca.Forward(func() (string, string) {
		s = sc.Start(append(changes, sc.ca.Certifies)...)
		return plainOf(s), s.Secure
	})
	return s
}

// shown returns the certificate of one replica, if it is the authority's and fits the host.
func (sc *scene) shown(s *Replica, host string) (*x509.Certificate, error) {
	conn, err := tls.Dial("tcp", s.Secure, &tls.Config{ServerName: host, RootCAs: sc.ca.Roots})
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.ConnectionState().PeerCertificates[0], nil
}

// await waits until a replica shows a certificate other than old, which may be nil, and its order is closed.
func (sc *scene) await(s *Replica, host string, old *x509.Certificate) (leaf *x509.Certificate) {
	sc.T.Helper()
	Eventually(sc.T, "there is a new certificate for "+host, func() bool {
		leaf, _ = sc.shown(s, host)
		return leaf != nil && (old == nil || !leaf.Equal(old))
	})
	sc.awaitOrder(host, "is closed", func(o store.TLSOrder) bool { return o.ExpiresAt.Equal(leaf.NotAfter) && o.Failures == 0 })
	return leaf
}

func (sc *scene) awaitOrder(host, what string, holds func(store.TLSOrder) bool) (o store.TLSOrder) {
	sc.T.Helper()
	db := OpenStore(sc.T, sc.DSN)
	Eventually(sc.T, "the order for "+host+" "+what, func() bool {
		orders, err := db.TLSOrders(sc.T.Context(), sc.ca.Directory)
		Check(sc.T, err)
		o = orders[host]
		return o.Host != "" && holds(o)
	})
	return o
}

// failure waits for a host's nth failure in a row, and returns the pause that follows it.
func (sc *scene) failure(host string, n int) time.Duration {
	sc.T.Helper()
	return sc.awaitOrder(host, fmt.Sprint("has failure ", n), func(o store.TLSOrder) bool { return o.Failures == n }).DueAt.Sub(sc.Clock.Now())
}

// rests checks that no server tries the public host now. Each round looks at that host
// first, so once a new site has been tried, there has been a chance. The site has a name
// for which the authority takes no order.
func (sc *scene) rests() {
	sc.T.Helper()
	sc.markers++
	slug := fmt.Sprint("marker", sc.markers)
	host := slug + ".blocked.pebble.test"
	sc.AddSite(slug, sc.ca.Origin(host), sc.MojangURL)
	sc.failure(host, 1)
	if o := sc.awaitOrder(AuthHost, "exists", func(store.TLSOrder) bool { return true }); !o.TriedAt.Before(sc.Clock.Now()) {
		sc.T.Fatalf("%s was tried again too early", AuthHost)
	}
}
