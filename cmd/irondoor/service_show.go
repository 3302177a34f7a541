package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

type serviceShowCmd struct {
	shownService
	Proxy string `enum:",caddy,nginx,npm,traefik" default:"" placeholder:"NAME" help:"Print only the block for one proxy: caddy, nginx, npm (Nginx Proxy Manager) or traefik."`
}

func (*serviceShowCmd) Help() string { return example("service show wiki --json") }

func (c *serviceShowCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(db *store.DB) error {
		s, err := newRegistry(db).Get(ctx, identity.Shell(), c.Slug)
		if err != nil {
			return err
		}
		listen, err := db.Setting(ctx, store.SettingListen)
		if err != nil {
			return err
		}
		blocks := view.ProxyBlocks(s, listen)
		if c.Proxy != "" {
			i := slices.IndexFunc(blocks, func(b view.ProxyBlock) bool { return b.ID == c.Proxy })
			if i < 0 {
				return fmt.Errorf("%s has no site behind a gate: give it one with --site", c.Slug)
			}
			out.say("%s", blocks[i].Text)
			return nil
		}
		if err := c.print(out, registry.Saved{Service: s}); err != nil || c.JSON {
			return err
		}
		if s.UpstreamURL != "" {
			out.say("\nIrondoor is this site's proxy. You need a block below only if another proxy stands in front of Irondoor.")
		}
		for _, b := range blocks {
			out.say("\n--- For %s, %s ---\n%s", b.Proxy, b.Where, b.Text)
		}
		return printAppFields(ctx, out, db, s)
	})
}

// printAppFields prints what an app's form asks for, and any trouble with its logout notices.
func printAppFields(ctx context.Context, out *console, db *store.DB, s identity.Service) error {
	origin, originErr := db.Setting(ctx, store.SettingPublicURL)
	scopes, scopesErr := db.Setting(ctx, store.SettingScopes)
	failing, err := db.FailingNotices(ctx)
	if err = cmp.Or(originErr, scopesErr, err); err != nil {
		return err
	}
	if fields := view.AppFields(s, cmp.Or(origin, "PUBLIC-URL"), identity.Catalogue{Names: identity.ParseScopes(scopes)}); fields != nil {
		out.say("\nFor the app's OpenID Connect settings:")
		out.table(view.Each(fields, func(f view.AppField) []string { return []string{f.Label, f.Value} }))
		out.say("%s", view.OfflineAdvice)
	}
	for _, f := range failing {
		if f.Slug == s.Slug {
			out.note("irondoor: warning: %s", f)
		}
	}
	return nil
}
