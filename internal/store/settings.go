package store

import "context"

// Fact names something that the database remembers about its deployment.
type Fact string

// The facts.
const (
	FactPublicURL Fact = "public_url"
	// FactScopes lets commands check permissions without the server's settings.
	FactScopes     Fact = "scopes"
	FactMojangKeys Fact = "mojang_keys"
	FactKind       Fact = "kind" // KindServer or KindSandbox
)

// The kinds of database. Anyone can be anyone in a sandbox, so its keys and
// sessions must never meet real ones.
const (
	KindServer  = "server"
	KindSandbox = "sandbox"
)

// Fact returns a remembered value, or "".
func (r Reader) Fact(ctx context.Context, name Fact) (string, error) {
	value, _, err := one(ctx, r, single[string], `SELECT value FROM meta WHERE name = $1`, name)
	return value, err
}

// SetFact remembers a value.
func (tx *Tx) SetFact(ctx context.Context, name Fact, value string) error {
	return tx.run(ctx, `INSERT INTO meta (name, value) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET value = excluded.value`, name, value)
}
