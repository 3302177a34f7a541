package store

import (
	"context"
	"time"
)

// TLSOrder says how a host name's certificate fares.
type TLSOrder struct {
	Directory, Host string
	ExpiresAt       time.Time // of the stored certificate, if there is one
	DueAt, TriedAt  time.Time
	Failures        int
	Cause           string // of the last failure, with its likely remedy
}

// TLSOrders returns those of one authority, by host.
func (r Reader) TLSOrders(ctx context.Context, directory string) (map[string]TLSOrder, error) {
	orders, err := r.allTLSOrders(ctx)
	byHost := map[string]TLSOrder{}
	for _, o := range orders {
		if o.Directory == directory {
			byHost[o.Host] = o
		}
	}
	return byHost, err
}

func (r Reader) allTLSOrders(ctx context.Context) ([]TLSOrder, error) {
	return all(ctx, r, func(o *TLSOrder) []any {
		return []any{&o.Directory, &o.Host, millis{&o.ExpiresAt}, millis{&o.DueAt}, millis{&o.TriedAt}, &o.Failures, &o.Cause}
	}, `SELECT directory, host, expires_at, due_at, tried_at, failures, cause FROM tls_orders`)
}

// PutTLSOrder stores one, and reports false if another replica has tried since it was read.
func (tx *Tx) PutTLSOrder(ctx context.Context, o, read TLSOrder) (bool, error) {
	n, err := tx.affect(ctx, `INSERT INTO tls_orders (directory, host, expires_at, due_at, tried_at, failures, cause) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (directory, host) DO UPDATE SET expires_at = $3, due_at = $4, tried_at = $5, failures = $6, cause = $7
		WHERE tls_orders.tried_at = $8 AND tls_orders.due_at = $9`,
		o.Directory, o.Host, o.ExpiresAt, o.DueAt, o.TriedAt, o.Failures, o.Cause, read.TriedAt, read.DueAt)
	return n > 0, err
}

// Secrets returns every secret, in the shape of a key that has only an id and its material.
func (r Reader) Secrets(ctx context.Context) ([]StoredKey, error) {
	return all(ctx, r, secretColumns, `SELECT id, material FROM secrets`)
}

// Secret returns one, and whether it exists.
func (r Reader) Secret(ctx context.Context, id string) (StoredKey, bool, error) {
	return one(ctx, r, secretColumns, `SELECT id, material FROM secrets WHERE id = $1`, id)
}

func secretColumns(k *StoredKey) []any { return []any{&k.ID, &k.Material} }

// PutSecret adds a secret, or replaces the one with its id.
func (tx *Tx) PutSecret(ctx context.Context, k StoredKey) error {
	return tx.run(ctx, `INSERT INTO secrets (id, material) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET material = $2`, k.ID, k.Material)
}
