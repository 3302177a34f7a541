package keys

import (
	"context"
	"slices"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/token"
)

// clockSlack keeps a key a little longer, for replicas whose clocks differ.
const clockSlack = time.Hour

// State is where a key is in its life.
type State string

// The states.
const (
	Published State = "published" // it does not sign yet
	Signing   State = "signing"
	Retired   State = "retired" // it only checks the tokens that it signed
)

// Status describes a key, without its material.
type Status struct {
	ID                   string
	Purpose              identity.KeyPurpose
	State                State
	Sealed               bool
	CreatedAt, SignsFrom time.Time
	KeptUntil            time.Time // zero until it has a successor
}

// List describes the keys. It needs no secret.
func (k *Store) List(ctx context.Context) ([]Status, error) { return list(ctx, k.DB.Reader, k.Now()) }

func list(ctx context.Context, r store.Reader, now time.Time) ([]Status, error) {
	stored, err := r.Keys(ctx)
	statuses := make([]Status, len(stored))
	before := map[identity.KeyPurpose]*Status{}
	for i, s := range stored {
		statuses[i] = Status{ID: s.ID, Purpose: s.Purpose, State: Signing, Sealed: IsSealed(s), CreatedAt: s.CreatedAt, SignsFrom: s.SignsFrom}
		if previous := before[s.Purpose]; previous != nil {
			previous.KeptUntil = s.SignsFrom.Add(token.LongestLife(s.Purpose) + clockSlack)
			if s.SignsFrom.After(now) {
				statuses[i].State = Published
			} else {
				previous.State = Retired
			}
		}
		before[s.Purpose] = &statuses[i]
	}
	return statuses, err
}

// Rotate publishes a new key for each purpose, to sign once notice has passed.
func (k *Store) Rotate(ctx context.Context, notice time.Duration) error {
	return k.change(ctx, func(ctx context.Context, e *edit) error {
		for _, purpose := range token.Purposes() {
			if err := e.add(ctx, purpose, k.Now().Add(notice)); err != nil {
				return err
			}
		}
		return nil
	})
}

// Revoke deletes a key, which ends every token that it signed. If it was
// signing, a new one takes over at once.
func (k *Store) Revoke(ctx context.Context, id string) error {
	return k.change(ctx, func(ctx context.Context, e *edit) error {
		statuses, err := list(ctx, e.tx.Reader, k.Now())
		if err != nil {
			return err
		}
		i := slices.IndexFunc(statuses, func(s Status) bool { return s.ID == id })
		if i < 0 {
			return identity.Errorf(identity.NotFound, "not_found", "There is no key %q. `irondoor keys list` shows them.", identity.Clip(id, 40))
		}
		if err := e.tx.DeleteKey(ctx, id); err != nil || statuses[i].State != Signing {
			return err
		}
		return e.add(ctx, statuses[i].Purpose, k.Now())
	})
}

// Prune deletes the keys whose last token has expired.
func (k *Store) Prune(ctx context.Context) error {
	return k.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.Lock(ctx, "keys"); err != nil {
			return err
		}
		statuses, err := list(ctx, tx.Reader, k.Now())
		for _, s := range statuses {
			if err == nil && s.State == Retired && s.KeptUntil.Before(k.Now()) {
				err = tx.DeleteKey(ctx, s.ID)
			}
		}
		return err
	})
}
