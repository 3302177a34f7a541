package https

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"

	"golang.org/x/crypto/acme"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// ChallengePath is followed by a token (RFC 8555 §8.3).
const ChallengePath = "/.well-known/acme-challenge/"

// The authority may reach any replica, so answers to its challenges wait in the database.

func challengeID(host, token string) string { return identity.Digest("acme challenge", host, token) }

func (c *Certificates) publish(ctx context.Context, client *acme.Client, host string, challenge *acme.Challenge) error {
	id := challengeID(host, challenge.Token)
	answer, err := client.HTTP01ChallengeResponse(challenge.Token)
	if challenge.Type == "tls-alpn-01" { // RFC 8737. Its key is made for this one answer, and vouches for nothing.
		certificate, certificateErr := client.TLSALPN01ChallengeCert(challenge.Token, host)
		bundle, encodeErr := encode(certificate)
		id, answer, err = challengeID(host, ""), string(bundle), cmp.Or(certificateErr, encodeErr)
	}
	if err != nil {
		return err
	}
	return c.Keys.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return store.PutTicket(ctx, tx, id, "", answer, c.Keys.Now().Add(orderPatience))
	})
}

// pending looks an answer up. Anyone can ask, so all who do share one connection to the database.
func (c *Certificates) pending(ctx context.Context, host, token string) (string, bool, error) {
	c.answering.Lock()
	defer c.answering.Unlock()
	return store.PeekTicket[string](ctx, c.Keys.DB.Reader, challengeID(host, token), c.Keys.Now())
}

// Answer returns the answer to a challenge over HTTP, and whether one is pending.
func (c *Certificates) Answer(ctx context.Context, host, token string) (string, bool) {
	if token == "" {
		return "", false
	}
	answer, found, _ := c.pending(ctx, host, token)
	return answer, found
}

func (c *Certificates) challengeCertificate(ctx context.Context, host string) (*tls.Certificate, error) {
	bundle, found, err := c.pending(ctx, host, "")
	if !found {
		return nil, cmp.Or(err, errors.New("no challenge is pending"))
	}
	certificate, err := tls.X509KeyPair([]byte(bundle), []byte(bundle))
	return &certificate, err
}
