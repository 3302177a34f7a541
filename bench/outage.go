package main

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"irondoor/bench/load"
)

const certificatePath = "/v1/auth/session/minecraft/certificate"

// hangingCommand takes every request, and answers none.
type hangingCommand struct{}

func (hangingCommand) Run() error {
	return serve(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
}

// measureOutage times a known player's certificate login while Mojang is away.
func measureOutage(ctx context.Context, shared *rig) ([]row, error) {
	r, err := newRig(ctx, shared.options, shared.engine)
	if err != nil {
		return nil, err
	}
	defer shared.absorb(r)
	known := make([]session, 1)
	if _, err := load.Times(ctx, r.server.address, 1, func(c *load.Conn, _ int) (err error) {
		known[0], err = r.newSession(c)
		return err
	}); err != nil {
		return nil, err
	}
	keysFile := filepath.Join(r.Dir, "issuer.pem")
	holder, err := certify(known[0].player, keysFile)
	if err != nil {
		return nil, err
	}

	hanging, err := r.startSelf(ctx, "hanging")
	if err != nil {
		return nil, err
	}
	r.mojang.stop()
	r.mojang, r.flags = hanging, []string{"--certificate-keys-file", keysFile}
	if err := r.restart(ctx); err != nil {
		return nil, err
	}
	var rows []row
	for _, state := range []string{"hanging", "stopped"} {
		if state == "stopped" {
			hanging.stop()
		}
		seconds := make([]float64, r.Rounds)
		for i := range seconds {
			if seconds[i], err = holder.timeLogin(r.server.address); err != nil {
				return nil, fmt.Errorf("with Mojang %s: %w", state, err)
			}
		}
		rows = append(rows, row{
			work:     "Certificate login, Mojang " + state,
			measured: fmt.Sprintf("%.0f ms, slowest %.0f", 1000*median(seconds), 1000*slices.Max(seconds)),
			target:   "< 1000 ms", met: slices.Max(seconds) < 1,
		})
	}
	return rows, nil
}

// keyHolder is a player with a certified key.
type keyHolder struct {
	player
	key         *rsa.PrivateKey
	certificate []byte // As members of a JSON object.
}

// certify gives p a key from a new issuer, whose public key it writes to keysFile.
func certify(p player, keysFile string) (keyHolder, error) {
	issuer, issuerSPKI, issuerErr := newKey()
	key, spki, err := newKey()
	if err := errors.Join(issuerErr, err); err != nil {
		return keyHolder{}, err
	}
	id, expires := playerID(p.name), time.Now().Add(time.Hour).UnixMilli()
	sum := sha1.Sum(append(binary.BigEndian.AppendUint64(id[:], uint64(expires)), spki...))
	signature, err := rsa.SignPKCS1v15(nil, issuer, crypto.SHA1, sum[:])
	if err != nil {
		return keyHolder{}, err
	}
	certificate := fmt.Appendf(nil, `"userId":%q,"publicKey":%q,"expiresAt":%d,"keySignature":%q`,
		id, base64.StdEncoding.EncodeToString(spki), expires, base64.StdEncoding.EncodeToString(signature))
	return keyHolder{p, key, certificate}, os.WriteFile(keysFile, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: issuerSPKI}), 0o600)
}

func newKey() (key *rsa.PrivateKey, spki []byte, err error) {
	if key, err = rsa.GenerateKey(rand.Reader, 2048); err == nil {
		spki, err = x509.MarshalPKIXPublicKey(&key.PublicKey)
	}
	return key, spki, err
}

// timeLogin returns the seconds from connecting until the new token is accepted.
func (h keyHolder) timeLogin(address string) (float64, error) {
	start := time.Now()
	c, err := load.Dial(address)
	if err != nil {
		return 0, err
	}
	defer c.Close()
	joined, err := join(c, h.player)
	if err != nil {
		return 0, err
	}
	joinToken, err := field(joined, "joinToken")
	if err != nil {
		return 0, err
	}
	sum := sha256.Sum256([]byte("irondoor-certificate-v1\n" + publicURL + "\n" + string(joinToken)))
	signature, err := rsa.SignPKCS1v15(nil, h.key, crypto.SHA256, sum[:])
	if err != nil {
		return 0, err
	}
	admitted, err := post(c, certificatePath,
		fmt.Appendf(nil, `{%s,"joinToken":%q,"signature":%q}`, h.certificate, joinToken, base64.StdEncoding.EncodeToString(signature)))
	if err != nil {
		return 0, err
	}
	token, err := field(admitted, "accessToken")
	if err != nil {
		return 0, err
	}
	err = expect(c, newSession(h.player, string(token)).check, http.StatusOK, h.subject)
	return time.Since(start).Seconds(), err
}
