package game

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"io"
	"math/big"
	"sync"
	"time"

	"github.com/Tnze/go-mc/net/CFB8"
)

const (
	// The protocol's size, and the most that some proxies carry. It is small, so
	// a key is never stored, and is replaced often.
	keyBits = 1024
	keyLife = 10 * time.Minute
	// Sending one ciphertext twice shows whether its padding is good. Breaking a
	// secret that way takes many thousands of tries under one key.
	keyUses = 100

	secretLength = 16
	tokenLength  = 4
)

type serverKey struct {
	private *rsa.PrivateKey
	public  []byte // SPKI
	madeAt  time.Time
}

type rotatingKey struct {
	mu   sync.Mutex
	key  serverKey
	uses int
}

func (r *rotatingKey) current() (serverKey, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.uses++; r.uses < keyUses && time.Since(r.key.madeAt) < keyLife {
		return r.key, nil
	}
	private, err := rsa.GenerateKey(rand.Reader, keyBits)
	if err != nil {
		return serverKey{}, err
	}
	public, err := x509.MarshalPKIXPublicKey(&private.PublicKey)
	if err == nil {
		r.key, r.uses = serverKey{private, public, time.Now()}, 0
	}
	return r.key, err
}

func randomBytes(n int) []byte {
	value := make([]byte, n)
	_, _ = rand.Read(value) // never fails
	return value
}

// decrypt gives random bytes for bad padding, so that no error tells of it.
func (k serverKey) decrypt(encrypted []byte, length int) ([]byte, error) {
	value := randomBytes(length)
	return value, rsa.DecryptPKCS1v15SessionKey(nil, k.private, encrypted, value) //nolint:staticcheck // the game speaks nothing else
}

// loginHash is what the game gives Mojang as serverId: a SHA-1, written as a signed number.
func loginHash(content []byte) string {
	sum := sha1.Sum(content)
	n := new(big.Int).SetBytes(sum[:])
	if sum[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), 8*sha1.Size))
	}
	return n.Text(16)
}

func encrypted(w io.Writer, secret []byte) (io.Writer, error) {
	block, err := aes.NewCipher(secret)
	if err != nil {
		return nil, err
	}
	return cipher.StreamWriter{S: CFB8.NewCFB8Encrypt(block, secret), W: w}, nil
}
