package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"database/sql"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"time"
)

// These hosts are only names. Every client dials the loopback address of the process that serves them.
const (
	secureAuthHost = "localhost" // The simulated Microsoft redirects to no other name.
	secureMapHost  = "map.localhost"
)

// version is a version of HTTP, as TLS names it.
type version string

const (
	http1 version = "http/1.1"
	http2 version = "h2"
)

func (v version) String() string {
	if v == http2 {
		return "HTTP/2"
	}
	return "HTTP/1.1"
}

// only leaves a client nothing to fall back to.
func (v version) only() *http.Protocols {
	var protocols http.Protocols
	protocols.SetHTTP1(v == http1)
	protocols.SetHTTP2(v == http2)
	return &protocols
}

// certificate is self-signed for both hosts, with the kind of key that Irondoor orders.
type certificate struct {
	bundle  []byte // The key and the certificate, as PEM.
	public  []byte // Only the certificate.
	roots   *x509.CertPool
	expires time.Time
}

func newCertificate() (*certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		DNSNames:  []string{secureAuthHost, secureMapHost},
		NotBefore: time.Now().Add(-time.Hour),
		NotAfter:  time.Now().Add(90 * 24 * time.Hour).Truncate(time.Second),
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	public := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed})
	bundle := append(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), public...)
	return &certificate{bundle: bundle, public: public, roots: rootsOf(public), expires: template.NotAfter}, nil
}

func rootsOf(public []byte) *x509.CertPool {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(public)
	return roots
}

// trust is a client's settings for a server that shows this certificate.
func (c *certificate) trust(host string, v version) *tls.Config {
	return &tls.Config{RootCAs: c.roots, ServerName: host, NextProtos: []string{string(v)}}
}

// acmeURL is on loopback and is no authority, so an order would fail without leaving the machine.
func (r *rig) acmeURL() string { return "http://" + r.mojang.address + "/acme" }

// turnOnHTTPS stops the server, and stores certificates as if it had ordered them.
// It uses SQL, because this tree's store may not open the database of an older --binary.
func (r *rig) turnOnHTTPS(ctx context.Context) error {
	c, err := newCertificate()
	if err != nil {
		return err
	}
	r.certificate = c
	r.stopServer()
	return r.withSQL(func(db *sql.DB) error {
		for _, host := range []string{secureAuthHost, secureMapHost} {
			_, err := db.ExecContext(ctx, `INSERT INTO secrets (id, material) VALUES ($1, $2)`,
				"acme "+r.acmeURL()+" "+host, base64.StdEncoding.EncodeToString(c.bundle))
			if err != nil {
				return fmt.Errorf("store the certificate of %s: %w", host, err)
			}
			_, err = db.ExecContext(ctx, `INSERT INTO tls_orders
				(directory, host, expires_at, due_at, tried_at, failures, cause) VALUES ($1, $2, $3, $3, $4, 0, '')`,
				r.acmeURL(), host, c.expires.UnixMilli(), time.Now().UnixMilli())
			if err != nil {
				return fmt.Errorf("store the order of %s: %w", host, err)
			}
		}
		return nil
	})
}
