package client

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"time"
)

// Certificate is the key pair that Mojang gave a player. Keep it until
// RefreshedAfter: it logs in while Mojang is down, and uses none of the
// account's joins.
type Certificate struct {
	// Key is the player's RSA key. Only its public half and a signature are sent.
	Key crypto.Signer
	// KeySignature is Mojang's publicKeySignatureV2.
	KeySignature []byte
	// ExpiresAt is part of what Mojang signed, to the millisecond.
	ExpiresAt time.Time
	// RefreshedAfter is when to fetch the next one. A login does not read it.
	RefreshedAfter time.Time
}

type certificateRequest struct {
	JoinToken    string `json:"joinToken"`
	UserID       string `json:"userId"`
	PublicKey    []byte `json:"publicKey"`
	ExpiresAt    int64  `json:"expiresAt"`
	KeySignature []byte `json:"keySignature"`
	Signature    []byte `json:"signature"`
}

// certify signs the dialed origin, so the proof is good at no other server.
func (c *Client) certify(ctx context.Context, joinToken, userID string, cert *Certificate) (Token, error) {
	key, ok := cert.Key.Public().(*rsa.PublicKey)
	if !ok {
		return Token{}, errors.New("the certificate's key is not an RSA key")
	}
	public, err := x509.MarshalPKIXPublicKey(key)
	if err != nil {
		return Token{}, err
	}
	sum := sha256.Sum256([]byte("irondoor-certificate-v1\n" + c.origin + "\n" + joinToken))
	signature, err := cert.Key.Sign(rand.Reader, sum[:], crypto.SHA256)
	if err != nil {
		return Token{}, fmt.Errorf("sign the join token: %w", err)
	}
	return c.finishLogin(ctx, post(c.origin+"/v1/auth/session/minecraft/certificate", certificateRequest{
		JoinToken: joinToken, UserID: userID, PublicKey: public,
		ExpiresAt: cert.ExpiresAt.UnixMilli(), KeySignature: cert.KeySignature, Signature: signature,
	}))
}

// handshakeMayHelp is false where verify would fail alike, and waste a join.
func handshakeMayHelp(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && (refusal.Status == http.StatusNotFound ||
		refusal.Code == CodeInvalidCertificate || refusal.Code == CodeUpstreamUnavailable)
}

// Certificate fetches a key pair for the account that a Minecraft access token
// belongs to. A refusal is a [*MojangError].
func (m *Mojang) Certificate(ctx context.Context, minecraftToken string) (*Certificate, error) {
	if !isToken(minecraftToken) {
		return nil, errors.New("the Minecraft access token is empty, or holds a space or a character outside ASCII")
	}
	reply, err := fetch[struct {
		KeyPair                   struct{ PrivateKey string }
		PublicKeySignatureV2      []byte
		ExpiresAt, RefreshedAfter time.Time
	}](ctx, m.transport, request{url: m.services + "/player/certificates", bearer: minecraftToken, body: []byte{}})
	if err != nil {
		return nil, fmt.Errorf("fetch the player's certificate: %w", err)
	}
	block, _ := pem.Decode([]byte(reply.KeyPair.PrivateKey))
	if block == nil || len(reply.PublicKeySignatureV2) == 0 || reply.ExpiresAt.IsZero() {
		return nil, errors.New("fetch the player's certificate: the reply has no usable privateKey, publicKeySignatureV2 and expiresAt")
	}
	// The label names PKCS#1, but PKCS#8 is inside.
	parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes) // an error leaves nil, which is no RSA key
	key, ok := parsed.(*rsa.PrivateKey)
	if !ok {
		return nil, errors.New("fetch the player's certificate: the privateKey is not RSA in PKCS#8 form")
	}
	return &Certificate{Key: key, KeySignature: reply.PublicKeySignatureV2, ExpiresAt: reply.ExpiresAt, RefreshedAfter: reply.RefreshedAfter}, nil
}
