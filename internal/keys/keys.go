// Package keys looks after the signing keys in the database. Call
// [Keeper.Ensure] at start, and [Keeper.Load] whenever they may have changed.
package keys

import (
	"context"
	"encoding/base64"
	"fmt"
	"slices"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/token"
)

// Keeper moves keys between the database and a ring.
type Keeper struct {
	DB  *store.DB
	Now func() time.Time
}

// Ensure makes a key for each purpose that has none.
func (k *Keeper) Ensure(ctx context.Context) error {
	return k.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.Lock(ctx, "keys"); err != nil {
			return err
		}
		stored, err := tx.Keys(ctx)
		if err != nil {
			return err
		}
		for _, purpose := range token.Purposes() {
			if slices.ContainsFunc(stored, func(s store.StoredKey) bool { return s.Purpose == purpose }) {
				continue
			}
			key, err := token.NewKey(purpose, k.Now(), k.Now())
			if err != nil {
				return err
			}
			err = tx.PutKey(ctx, store.StoredKey{
				ID: key.ID, Purpose: purpose, CreatedAt: key.CreatedAt, SignsFrom: key.SignsFrom,
				Material: base64.StdEncoding.EncodeToString(key.Material),
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Load gives the ring the stored keys.
func (k *Keeper) Load(ctx context.Context, ring *token.Ring) error {
	stored, err := k.DB.Keys(ctx)
	if err != nil {
		return err
	}
	keys := make([]identity.Key, len(stored))
	for i, s := range stored {
		material, err := base64.StdEncoding.DecodeString(s.Material)
		if err != nil {
			return fmt.Errorf("key %s is damaged: %w", s.ID, err)
		}
		keys[i] = identity.Key{ID: s.ID, Purpose: s.Purpose, Material: material, CreatedAt: s.CreatedAt, SignsFrom: s.SignsFrom}
	}
	return ring.Load(keys)
}
