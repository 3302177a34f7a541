package rig

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"time"

	"irondoor/internal/sandbox"
)

// This file plays a mod that holds a certificate.

type certificateProof struct {
	JoinToken    string `json:"joinToken"`
	UserID       string `json:"userId"`
	PublicKey    string `json:"publicKey"`
	ExpiresAt    int64  `json:"expiresAt"`
	KeySignature []byte `json:"keySignature"`
	Signature    []byte `json:"signature"`
}

type HeldCertificate struct {
	KeyPair                                  struct{ PrivateKey, PublicKey string }
	PublicKeySignature, PublicKeySignatureV2 []byte
	ExpiresAt                                time.Time
	UserID, Origin                           string
}

func (c Client) CertificateOf(w *World, name string) HeldCertificate {
	c.T.Helper()
	player := c.Account(name)
	held := Decode[HeldCertificate](c.At(c.MojangURL).Bearer(player.AccessToken).Post("/player/certificates", "").Ok())
	held.UserID, held.Origin = player.ID, w.PublicURL
	return held
}

// SignWith starts a login and signs its join token.
func (c Client) SignWith(held HeldCertificate) certificateProof {
	c.T.Helper()
	block, _ := pem.Decode([]byte(held.KeyPair.PrivateKey))
	key, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	Check(c.T, err)
	joinToken := c.Join(JoinRequest{}).JoinToken
	sum := sha256.Sum256([]byte("irondoor-certificate-v1\n" + held.Origin + "\n" + joinToken))
	signature, err := rsa.SignPKCS1v15(nil, key.(*rsa.PrivateKey), crypto.SHA256, sum[:])
	Check(c.T, err)
	return certificateProof{joinToken, held.UserID, held.KeyPair.PublicKey, held.ExpiresAt.UnixMilli(), held.PublicKeySignatureV2, signature}
}

func (c Client) Certify(p certificateProof) Reply {
	return PostJSON(c, "/v1/auth/session/minecraft/certificate", p)
}

// Certified logs in and returns who the server takes the player for. It allows
// for a server whose first fetch of the keys is slow.
func (c Client) Certified(held HeldCertificate) profile {
	c.T.Helper()
	p := c.SignWith(held)
	var r Reply
	Eventually(c.T, "the certificate is taken", func() bool {
		r = c.Certify(p)
		return r.Status == 200
	})
	return c.Self(Decode[Grant](r).AccessToken)
}

func MojangDown(outage sandbox.Outage) sandbox.Switches {
	return sandbox.Switches{
		JoinOutage: outage, HasJoinedOutage: outage, ProfileOutage: outage, CertificateOutage: outage, PublicKeysOutage: outage,
	}
}
