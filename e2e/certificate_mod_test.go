package e2e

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

type heldCertificate struct {
	KeyPair                                  struct{ PrivateKey, PublicKey string }
	PublicKeySignature, PublicKeySignatureV2 []byte
	ExpiresAt                                time.Time
	userID, origin                           string
}

func (c client) certificateOf(w *world, name string) heldCertificate {
	c.t.Helper()
	player := c.account(name)
	held := decode[heldCertificate](c.at(c.mojangURL).bearer(player.AccessToken).post("/player/certificates", "").ok())
	held.userID, held.origin = player.ID, w.publicURL
	return held
}

// signWith starts a login and signs its join token.
func (c client) signWith(held heldCertificate) certificateProof {
	c.t.Helper()
	block, _ := pem.Decode([]byte(held.KeyPair.PrivateKey))
	key, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	check(c.t, err)
	joinToken := c.join(joinRequest{}).JoinToken
	sum := sha256.Sum256([]byte("irondoor-certificate-v1\n" + held.origin + "\n" + joinToken))
	signature, err := rsa.SignPKCS1v15(nil, key.(*rsa.PrivateKey), crypto.SHA256, sum[:])
	check(c.t, err)
	return certificateProof{joinToken, held.userID, held.KeyPair.PublicKey, held.ExpiresAt.UnixMilli(), held.PublicKeySignatureV2, signature}
}

func (c client) certify(p certificateProof) reply {
	return postJSON(c, "/v1/auth/session/minecraft/certificate", p)
}

// certified logs in and returns who the server takes the player for. It allows
// for a server whose first fetch of the keys is slow.
func (c client) certified(held heldCertificate) profile {
	c.t.Helper()
	p := c.signWith(held)
	var r reply
	eventually(c.t, "the certificate is taken", func() bool {
		r = c.certify(p)
		return r.status == 200
	})
	return c.self(decode[grant](r).AccessToken)
}

func mojangDown(outage sandbox.Outage) sandbox.Switches {
	return sandbox.Switches{
		JoinOutage: outage, HasJoinedOutage: outage, ProfileOutage: outage, CertificateOutage: outage, PublicKeysOutage: outage,
	}
}
