package https

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"irondoor/internal/identity"

	"golang.org/x/crypto/acme"
)

// obtain orders a certificate and stores it. Either port may be closed, so if one
// kind of challenge fails, the other gets a try.
func (c *Certificates) obtain(ctx context.Context, host string) (*tls.Certificate, error) {
	client, err := c.register(ctx)
	if err != nil {
		return nil, err
	}
	order, err := c.authorize(ctx, client, host, "tls-alpn-01")
	// A name that is not in DNS would only fail again, and use up the authority's patience.
	if _, failed := errors.AsType[*acme.AuthorizationError](err); failed && kindOf(problemIn(err)) != "dns" || errors.Is(err, errNotOffered) {
		order, err = c.authorize(ctx, client, host, "http-01")
	}
	if err != nil {
		return nil, err
	}
	certificate, err := c.finalize(ctx, client, order, host)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errFinalizing, err)
	}
	return certificate, nil
}

func (c *Certificates) finalize(ctx context.Context, client *acme.Client, order *acme.Order, host string) (*tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	request, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{DNSNames: []string{host}}, key)
	if err != nil {
		return nil, err
	}
	chain, _, err := client.CreateCertFromOrder(ctx, order, request, true)
	if err != nil {
		return nil, err
	}
	bundle, err := encode(tls.Certificate{Certificate: chain, PrivateKey: key})
	if err != nil {
		return nil, err
	}
	certificate, err := tls.X509KeyPair(bundle, bundle)
	if err == nil {
		err = certificate.Leaf.VerifyHostname(host)
	}
	if err != nil {
		return nil, fmt.Errorf("the authority sent a certificate that does not fit: %w", err)
	}
	return &certificate, c.Keys.SaveSecret(ctx, c.secretID(host), bundle, true)
}

// encode writes a key and its chain as PEM.
func encode(certificate tls.Certificate) ([]byte, error) {
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	bundle := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
	for _, der := range certificate.Certificate {
		bundle = append(bundle, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	return bundle, err
}

// register returns a client with the deployment's one account (RFC 8555 §7.3).
func (c *Certificates) register(ctx context.Context) (*acme.Client, error) {
	c.registering.Lock() // or the first start's orders would each try to open the account
	defer c.registering.Unlock()
	key, err := c.accountKey(ctx)
	if err != nil {
		return nil, err
	}
	client := &acme.Client{
		Key: key, DirectoryURL: c.Config.Directory, UserAgent: "Irondoor", HTTPClient: &http.Client{Transport: c.Transport, Timeout: 30 * time.Second},
		// A refused nonce is tried again at once. Any other trouble waits for the next order.
		RetryBackoff: func(n int, _ *http.Request, res *http.Response) time.Duration {
			if n <= 10 && res.StatusCode == http.StatusBadRequest {
				return time.Millisecond
			}
			return 0
		},
	}
	account := &acme.Account{}
	if c.Config.Email != "" {
		account.Contact = []string{"mailto:" + c.Config.Email}
	}
	_, err = client.Register(ctx, account, func(terms string) bool {
		c.Log.Info("accepting the certificate authority's terms, as IRONDOOR_HTTPS_LISTEN is set", "terms", terms)
		return true
	})
	if !errors.Is(err, acme.ErrAccountAlreadyExists) {
		return client, err
	}
	// Registering again changes nothing at the authority, and the address may be new.
	if c.Config.Email != "" {
		if _, err := client.UpdateReg(ctx, account); err != nil {
			c.Log.Warn("the certificate authority did not take IRONDOOR_ACME_EMAIL", "cause", identity.Clip(err.Error(), 500))
		}
	}
	return client, nil
}

func (c *Certificates) accountKey(ctx context.Context) (*ecdsa.PrivateKey, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalECPrivateKey(key)
	if err != nil {
		return nil, err
	}
	const name = "(account)" // which no host has
	if err := c.Keys.SaveSecret(ctx, c.secretID(name), der, false); err != nil {
		return nil, err
	}
	if der, err = c.Keys.LoadSecret(ctx, c.secretID(name)); err != nil { // the first that any replica stored
		return nil, err
	}
	return x509.ParseECPrivateKey(der)
}

var errNotOffered = errors.New("the authority offers no challenge over HTTP or TLS")

// authorize returns an order that is ready to be finalized (RFC 8555 §7.4).
func (c *Certificates) authorize(ctx context.Context, client *acme.Client, host, kind string) (*acme.Order, error) {
	order, err := client.AuthorizeOrder(ctx, acme.DomainIDs(host))
	if err != nil {
		return nil, err
	}
	for _, location := range order.AuthzURLs {
		authorization, err := client.GetAuthorization(ctx, location)
		if err != nil {
			return nil, err
		}
		if authorization.Status == acme.StatusValid {
			continue
		}
		i := slices.IndexFunc(authorization.Challenges, func(challenge *acme.Challenge) bool { return challenge.Type == kind })
		if i < 0 {
			return nil, errNotOffered
		}
		if err := c.publish(ctx, client, host, authorization.Challenges[i]); err != nil {
			return nil, err
		}
		if _, err := client.Accept(ctx, authorization.Challenges[i]); err != nil {
			return nil, err
		}
		if _, err := client.WaitAuthorization(ctx, location); err != nil {
			return nil, err
		}
	}
	return client.WaitOrder(ctx, order.URI)
}
