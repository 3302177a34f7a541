package rig

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
	"irondoor/internal/token/keys"
)

// template is an empty SQLite database that holds only a key for ID tokens.
var template struct {
	sync.Mutex
	file []byte
}

// headStart saves a new SQLite world the migrations and the making of an RSA key, which
// are most of a short test's time. Spawn and PostgreSQL still start from nothing.
func (w *World) headStart() {
	if _, err := os.Stat(w.DSN); store.IsPostgres(w.DSN) || !errors.Is(err, fs.ErrNotExist) {
		return
	}
	template.Lock()
	defer template.Unlock()
	if template.file == nil {
		path, ctx := storetest.SQLite(w.T), w.T.Context()
		db, err := store.Open(ctx, path)
		Check(w.T, err)
		Check(w.T, (&keys.Store{DB: db, Now: func() time.Time { return w.Clock.start.Add(-time.Minute) }}).Ensure(ctx))
		made, err := db.Keys(ctx)
		Check(w.T, err)
		for _, key := range made {
			if key.Purpose != identity.KeyID {
				Check(w.T, db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.DeleteKey(ctx, key.ID) }))
			}
		}
		Check(w.T, db.Close())
		template.file, err = os.ReadFile(path)
		Check(w.T, err)
	}
	Check(w.T, os.WriteFile(w.DSN, template.file, 0o600))
}
