package server

import (
	"context"
	"errors"
	"fmt"

	"irondoor/internal/config"
	"irondoor/internal/store"
)

// claim checks that the database belongs to this kind of server and this public
// URL, and returns the settings to run with.
func claim(ctx context.Context, db *store.DB, cfg *config.Config, opts Options) (*config.Config, error) {
	var remembered string
	const mostSessions = 10_000_000 // that a change of the public URL ends
	err := db.WriteMany(ctx, mostSessions, func(ctx context.Context, tx *store.Tx) (err error) {
		if err := tx.Lock(ctx, "claim"); err != nil {
			return err
		}
		if err := claimKind(ctx, tx, opts.Sandbox); err != nil {
			return err
		}
		if err := tx.SetFact(ctx, store.FactScopes, cfg.Catalogue.Names.String()); err != nil {
			return err
		}
		if remembered, err = tx.Fact(ctx, store.FactPublicURL); err != nil || remembered == cfg.Origin {
			return err
		}
		if remembered != "" {
			if cfg.OriginSource == config.FromRedirectURI {
				return fmt.Errorf("the database remembers the public URL %s, but MICROSOFT_REDIRECT_URI is under %s: "+
					"set IRONDOOR_PUBLIC_URL to the right one (a change ends every token)", remembered, cfg.Origin)
			}
			if cfg.OriginSource != config.FromSetting {
				return nil
			}
			if err := tx.EndEverySession(ctx, opts.Now()); err != nil {
				return err
			}
		}
		return tx.SetFact(ctx, store.FactPublicURL, cfg.Origin)
	})
	switch {
	case err != nil || remembered == "" || remembered == cfg.Origin:
		return cfg, err
	case cfg.OriginSource == config.FromSetting:
		opts.Log.Warn("IRONDOOR_PUBLIC_URL has changed, which has ended every token", "from", remembered, "to", cfg.Origin)
		return cfg, nil
	}
	opts.Log.Warn("keeping the public URL that the database remembers; set IRONDOOR_PUBLIC_URL to change it, which ends every token",
		"url", remembered)
	return cfg.WithOrigin(remembered)
}

func claimKind(ctx context.Context, tx *store.Tx, sandbox bool) error {
	want := store.KindServer
	if sandbox {
		want = store.KindSandbox
	}
	kind, err := tx.Fact(ctx, store.FactKind)
	switch {
	case err != nil || kind == want:
		return err
	case kind == "":
		return tx.SetFact(ctx, store.FactKind, want)
	case sandbox:
		return errors.New("this database belongs to a real server, and a sandbox would let anyone sign in to it: give the sandbox another --database")
	}
	return errors.New("this database belongs to a sandbox, where anyone can sign in as anyone: set IRONDOOR_DATABASE to another")
}
