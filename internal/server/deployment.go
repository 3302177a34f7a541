package server

import (
	"context"
	"errors"

	"irondoor/internal/config"
	"irondoor/internal/store"
)

// bindDatabase checks that the database belongs to this kind of server and this public
// URL, and returns the settings to run with.
func bindDatabase(ctx context.Context, db *store.DB, cfg *config.Config, opts Options) (*config.Config, error) {
	var (
		remembered string
		inForce    *config.Config
		outcome    config.Outcome
	)
	const mostSessions = 10_000_000 // that a change of the public URL ends
	err := db.WriteMany(ctx, mostSessions, func(ctx context.Context, tx *store.Tx) (err error) {
		if err := tx.Lock(ctx, "claim"); err != nil {
			return err
		}
		if err := bindKind(ctx, tx, opts.Sandbox); err != nil {
			return err
		}
		for name, value := range map[store.StoredSetting]string{
			store.SettingScopes: cfg.Catalogue.Names.String(), store.SettingListen: cfg.Listen,
			store.SettingSessionServer: cfg.Upstreams.SessionServer, store.SettingServicesURL: cfg.Upstreams.MinecraftServices,
		} {
			if err := tx.PutSetting(ctx, name, value); err != nil {
				return err
			}
		}
		if remembered, err = tx.Setting(ctx, store.SettingPublicURL); err != nil {
			return err
		}
		if inForce, outcome, err = cfg.Reconcile(remembered); err != nil || inForce.Origin == remembered {
			return err
		}
		if outcome == config.OriginMoves {
			if err := tx.EndEverySession(ctx, opts.Now()); err != nil {
				return err
			}
		}
		return tx.PutSetting(ctx, store.SettingPublicURL, inForce.Origin)
	})
	switch {
	case err != nil:
		return nil, err
	case outcome == config.OriginMoves:
		opts.Log.Warn("IRONDOOR_PUBLIC_URL has changed, which has ended every token", "from", remembered, "to", cfg.Origin)
	case outcome == config.OriginKept:
		opts.Log.Warn("keeping the public URL that the database remembers; set IRONDOOR_PUBLIC_URL to change it, which ends every token",
			"url", remembered)
	}
	return inForce, nil
}

func bindKind(ctx context.Context, tx *store.Tx, sandbox bool) error {
	want := store.KindServer
	if sandbox {
		want = store.KindSandbox
	}
	kind, err := tx.Setting(ctx, store.SettingKind)
	switch {
	case err != nil || kind == want:
		return err
	case kind == "":
		return tx.PutSetting(ctx, store.SettingKind, want)
	case sandbox:
		return errors.New("this database belongs to a real server, and a sandbox would let anyone sign in to it: give the sandbox another --database")
	}
	return errors.New("this database belongs to a sandbox, where anyone can sign in as anyone: set IRONDOOR_DATABASE to another")
}
