package store

import (
	"context"
	"time"

	"irondoor/internal/identity"
)

// StoredKey is a signing key whose material is encoded, and perhaps sealed.
type StoredKey struct {
	ID        string
	Purpose   identity.KeyPurpose
	Material  string
	CreatedAt time.Time
	SignsFrom time.Time
}

// Keys returns every key, in the order in which they begin to sign.
func (r Reader) Keys(ctx context.Context) ([]StoredKey, error) {
	return all(ctx, r, func(k *StoredKey) []any {
		return []any{&k.ID, &k.Purpose, &k.Material, millis{&k.CreatedAt}, millis{&k.SignsFrom}}
	}, `SELECT id, purpose, material, created_at, signs_from FROM signing_keys ORDER BY signs_from, id`)
}

// PutKey adds a key, or replaces the one with its id.
func (tx *Tx) PutKey(ctx context.Context, k StoredKey) error {
	tx.change(Everything)
	return tx.run(ctx, `INSERT INTO signing_keys (id, purpose, material, created_at, signs_from) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (id) DO UPDATE SET material = excluded.material, signs_from = excluded.signs_from`,
		k.ID, k.Purpose, k.Material, k.CreatedAt, k.SignsFrom)
}

// DeleteKey removes a key, and with it every token that it signed.
func (tx *Tx) DeleteKey(ctx context.Context, id string) error {
	tx.change(Everything)
	return tx.run(ctx, `DELETE FROM signing_keys WHERE id = $1`, id)
}
