// Package keys looks after the signing keys in the database. Call
// [Store.Ensure] at start, and [Store.Load] whenever they may have changed.
package keys

import (
	"context"
	"slices"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/token"
)

// Store is safe for concurrent use.
type Store struct {
	DB     *store.DB
	Now    func() time.Time
	Secret string // that the keys are sealed under, if any

	ciphers ciphers
}

// Load gives the ring the stored keys. It fails if the secret does not fit.
func (k *Store) Load(ctx context.Context, keyring *token.Keyring) error {
	stored, err := k.DB.Reserved().Keys(ctx)
	if err != nil {
		return err
	}
	keys, err := k.unsealAll(stored)
	if err != nil {
		return err
	}
	return keyring.Load(keys)
}

// edit is the keys inside a transaction.
type edit struct {
	*Store
	tx     *store.Tx
	keys   []identity.Key // as they were at its start
	sealed bool           // they all were
	seal   sealer         // for what it writes
}

// change runs work on keys that the secret has opened, so that a wrong secret
// never writes one. New keys are sealed only if the others are, because a
// running server may lack the secret.
func (k *Store) change(ctx context.Context, work func(context.Context, *edit) error) error {
	// Deriving a cipher from the secret is slow by design, so it is done, and
	// remembered, before the transaction begins.
	before, err := k.DB.Keys(ctx)
	if err == nil {
		_, err = k.unsealAll(before)
	}
	if err != nil {
		return err
	}
	return k.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.Lock(ctx, "keys"); err != nil {
			return err
		}
		stored, err := tx.Keys(ctx)
		if err != nil {
			return err
		}
		e := &edit{Store: k, tx: tx, sealed: len(stored) > 0 && IsSealed(stored[0])}
		if e.keys, err = k.unsealAll(stored); err != nil {
			return err
		}
		if e.sealed {
			if e.seal, err = k.ciphers.sealer(k.Secret, saltOf(stored[0])); err != nil {
				return err
			}
		}
		return work(ctx, e)
	})
}

func (e *edit) put(ctx context.Context, key identity.Key) error {
	return e.tx.PutKey(ctx, e.seal.seal(key))
}

func (e *edit) add(ctx context.Context, purpose identity.KeyPurpose, signsFrom time.Time) error {
	key, err := token.NewKey(purpose, e.Now(), signsFrom)
	if err != nil {
		return err
	}
	return e.put(ctx, key)
}

func (e *edit) reseal(ctx context.Context, seal sealer) error {
	e.seal = seal
	for _, key := range e.keys {
		if err := e.put(ctx, key); err != nil {
			return err
		}
	}
	return e.resealSecrets(ctx)
}

// Ensure makes a key for each purpose that has none, and seals the keys if
// there is a secret.
func (k *Store) Ensure(ctx context.Context) error {
	stored, err := k.DB.Keys(ctx)
	if err != nil {
		return err
	}
	// The slow work comes first, so that the transaction is brief.
	var missing []identity.Key
	for _, purpose := range token.Purposes() {
		if !slices.ContainsFunc(stored, func(s store.StoredKey) bool { return s.Purpose == purpose }) {
			key, err := token.NewKey(purpose, k.Now(), k.Now())
			if err != nil {
				return err
			}
			missing = append(missing, key)
		}
	}
	var seal sealer
	if len(stored) == 0 || !IsSealed(stored[0]) {
		if seal, err = k.ciphers.sealer(k.Secret, identity.NewSecret()); err != nil {
			return err
		}
	}
	return k.change(ctx, func(ctx context.Context, e *edit) error {
		if k.Secret != "" && !e.sealed {
			if err := e.reseal(ctx, seal); err != nil {
				return err
			}
		}
		for _, key := range missing { // unless another replica was quicker
			if !slices.ContainsFunc(e.keys, func(other identity.Key) bool { return other.Purpose == key.Purpose }) {
				if err := e.put(ctx, key); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// Reseal stores the keys under another secret, or in the clear for "".
func (k *Store) Reseal(ctx context.Context, secret string) error {
	seal, err := k.ciphers.sealer(secret, identity.NewSecret())
	if err != nil {
		return err
	}
	return k.change(ctx, func(ctx context.Context, e *edit) error { return e.reseal(ctx, seal) })
}
