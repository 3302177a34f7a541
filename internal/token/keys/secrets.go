package keys

import (
	"context"

	"irondoor/internal/identity"
)

// This file keeps other private keys than the signing keys, under the same seal.

// LoadSecret returns a secret, or nil if there is none.
func (k *Store) LoadSecret(ctx context.Context, id string) ([]byte, error) {
	stored, found, err := k.DB.Secret(ctx, id)
	if !found {
		return nil, err
	}
	return k.unseal(stored)
}

// SaveSecret stores a secret. Unless replace is set, one that is there stays.
func (k *Store) SaveSecret(ctx context.Context, id string, material []byte, replace bool) error {
	return k.change(ctx, func(ctx context.Context, e *edit) error {
		if _, found, err := e.tx.Secret(ctx, id); err != nil || found && !replace {
			return err
		}
		return e.tx.PutSecret(ctx, e.seal.seal(identity.Key{ID: id, Material: material}))
	})
}

func (e *edit) resealSecrets(ctx context.Context) error {
	stored, err := e.tx.Secrets(ctx)
	if err != nil {
		return err
	}
	secrets, err := e.unsealAll(stored)
	for i := 0; i < len(secrets) && err == nil; i++ {
		err = e.tx.PutSecret(ctx, e.seal.seal(secrets[i]))
	}
	return err
}
