// Package https gets and renews certificates by ACME (RFC 8555), and shares them through
// the database. Fill in [Certificates], keep [Certificates.Run] going, and serve with
// [Certificates.TLSConfig].
//
// Only Run places orders, for the names that Hosts returns. No handshake does, so
// a stranger can neither cause an order nor hurry a retry.
package https

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/acme"

	"irondoor/internal/config"
	"irondoor/internal/store"
	"irondoor/internal/token/keys"
)

const (
	checkInterval = time.Second
	orderPatience = 2 * time.Minute
	// No other replica takes over an order for this long.
	claimTime = orderPatience + 10*time.Second
	// A handshake for a name whose first certificate is on its way waits this long.
	handshakePatience = 8 * time.Second
)

// Certificates is safe for concurrent use.
type Certificates struct {
	Config config.HTTPS
	Keys   *keys.Store
	// Hosts returns the names to have certificates for, with the public host first.
	Hosts     func() []string
	Transport http.RoundTripper // to the authority
	Log       *slog.Logger

	loaded     sync.Map // of *tls.Certificate, by host
	failing    sync.Map // of bool, by host
	unreadable sync.Map // of the hosts whose stored certificate has been complained of

	registering, answering sync.Mutex
}

func (c *Certificates) secretID(name string) string { return "acme " + c.Config.Directory + " " + name }

// TLSConfig serves HTTP/2 and HTTP/1.1, and answers the authority's challenges.
func (c *Certificates) TLSConfig() *tls.Config {
	return &tls.Config{GetCertificate: c.certificateFor, NextProtos: []string{"h2", "http/1.1", acme.ALPNProto}}
}

func (c *Certificates) certificateFor(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	hosts := c.Hosts()
	host := cmp.Or(strings.TrimSuffix(strings.ToLower(hello.ServerName), "."), hosts[0])
	switch {
	case !slices.Contains(hosts, host):
		return nil, errors.New("that name is not served here")
	case slices.Equal(hello.SupportedProtos, []string{acme.ALPNProto}):
		return c.challengeCertificate(hello.Context(), host)
	}
	ctx, cancel := context.WithTimeout(hello.Context(), handshakePatience)
	defer cancel()
	for {
		if certificate, ok := c.loaded.Load(host); ok {
			return certificate.(*tls.Certificate), nil
		}
		if failing, _ := c.failing.Load(host); failing == true || !pause(ctx, 50*time.Millisecond) {
			return nil, fmt.Errorf("there is no certificate for %s yet", host)
		}
	}
}

func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// Run loads what other replicas have stored, and orders what is due, until ctx ends.
func (c *Certificates) Run(ctx context.Context) {
	var ordering sync.WaitGroup
	defer ordering.Wait()
	var atStart map[string]store.TLSOrder
	for first := true; first || pause(ctx, checkInterval); first = false {
		orders, err := c.Keys.DB.TLSOrders(ctx, c.Config.Directory)
		if err != nil {
			continue // the sessions' watcher reports a lost database
		}
		if atStart == nil {
			atStart = orders
		}
		for _, host := range c.Hosts() {
			o := orders[host]
			o.Directory, o.Host = c.Config.Directory, host
			c.load(ctx, o)
			// Whoever has mended their DNS restarts the server, and expects a new try.
			mended := o.Failures > 0 && o.TriedAt.Equal(atStart[host].TriedAt) && c.Keys.Now().Sub(o.TriedAt) >= claimTime
			if !mended && c.Keys.Now().Before(o.DueAt) {
				continue
			}
			claimed := o
			claimed.TriedAt, claimed.DueAt = c.Keys.Now(), c.Keys.Now().Add(claimTime)
			if c.put(ctx, claimed, o) {
				ordering.Go(func() { c.renew(ctx, claimed) })
			}
		}
	}
}

// put reports whether it has stored an order, which only one replica does at a time.
func (c *Certificates) put(ctx context.Context, o, read store.TLSOrder) (stored bool) {
	err := c.Keys.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		stored, err = tx.PutTLSOrder(ctx, o, read)
		return err
	})
	return stored && err == nil
}

func (c *Certificates) load(ctx context.Context, o store.TLSOrder) {
	c.failing.Store(o.Host, o.Failures > 0)
	if known, ok := c.loaded.Load(o.Host); o.ExpiresAt.IsZero() || ok && known.(*tls.Certificate).Leaf.NotAfter.Equal(o.ExpiresAt) {
		return
	}
	bundle, err := c.Keys.LoadSecret(ctx, c.secretID(o.Host))
	var certificate tls.Certificate
	if err == nil {
		certificate, err = tls.X509KeyPair(bundle, bundle)
	}
	if err == nil {
		c.loaded.Store(o.Host, &certificate)
		c.unreadable.Delete(o.Host)
	} else if _, said := c.unreadable.Swap(o.Host, true); !said && ctx.Err() == nil { // every round tries again
		c.Log.Error("cannot read the stored certificate", "host", o.Host, "cause", err)
	}
}

// renew places the order that this replica has claimed, and stores when the next is due.
func (c *Certificates) renew(ctx context.Context, claimed store.TLSOrder) {
	ordering, cancel := context.WithTimeout(ctx, orderPatience)
	defer cancel()
	certificate, err := c.obtain(ordering, claimed.Host)
	o, now := claimed, c.Keys.Now()
	switch {
	case err == nil:
		// With a third of its life left, as authorities ask.
		leaf := certificate.Leaf
		o.ExpiresAt, o.Failures, o.Cause = leaf.NotAfter, 0, ""
		life := leaf.NotAfter.Sub(leaf.NotBefore)
		o.DueAt = now.Add(max(leaf.NotAfter.Add(-life/3).Sub(now), life/3))
		c.loaded.Store(o.Host, certificate)
		c.Log.Info("got a certificate", "host", o.Host, "expires", leaf.NotAfter)
	case ctx.Err() != nil: // the server is stopping, so another may take over at once
		o.DueAt = now
	default:
		o.Failures++
		o.DueAt, o.Cause = now.Add(retryAfter(err, o.Failures)), explain(err, o.Host)
		c.Log.Error("cannot get a certificate", "host", o.Host, "cause", o.Cause, "nextTry", o.DueAt.UTC())
	}
	c.put(context.WithoutCancel(ctx), o, claimed)
}

// NameOf returns the name in the certificate of an origin that Irondoor serves itself,
// or "" if it needs none or can get none.
func NameOf(origin string) string {
	u, err := url.Parse(origin)
	if err != nil || u.Scheme != "https" {
		return ""
	}
	if _, err := netip.ParseAddr(u.Hostname()); err == nil {
		return ""
	}
	return strings.ToLower(u.Hostname())
}
