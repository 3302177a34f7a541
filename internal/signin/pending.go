package signin

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/json"
	"fmt"
)

// storedPending is a [Pending] as the database holds it. A destination can carry any secret,
// such as an admin link's code or a device's, so all of it is encrypted. The key comes
// from the state and the browser's secret, and the database holds neither.
type storedPending struct {
	Sealed []byte `json:"sealed"`
	// Up to format 3 it was stored in the clear, and such a sign-in may span an upgrade.
	*Pending
}

func pendingCipher(state, browser string) (cipher.AEAD, error) {
	key, err := hkdf.Key(sha256.New, []byte(browser), []byte(state), "pending sign-in", 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (p Pending) seal(state, browser string) (storedPending, error) {
	aead, err := pendingCipher(state, browser)
	if err != nil {
		return storedPending{}, err
	}
	text, err := json.Marshal(p)
	if err != nil {
		return storedPending{}, err
	}
	return storedPending{Sealed: aead.Seal(nil, nil, text, nil)}, nil
}

func (s storedPending) open(state, browser string) (Pending, error) {
	if s.Pending != nil {
		return *s.Pending, nil
	}
	aead, err := pendingCipher(state, browser)
	if err != nil {
		return Pending{}, err
	}
	text, err := aead.Open(nil, nil, s.Sealed, nil)
	if err != nil {
		return Pending{}, fmt.Errorf("a started sign-in is damaged: %w", err)
	}
	var p Pending
	err = json.Unmarshal(text, &p)
	return p, err
}
