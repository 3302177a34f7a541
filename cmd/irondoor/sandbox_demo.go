package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/sandbox"
	"irondoor/internal/store"
)

const demoSlug = "sandbox-demo"

// listenForDemo takes a free port where the server was moved, so that several sandboxes can run.
func (c *sandboxCmd) listenForDemo() (net.Listener, error) {
	fallback := "127.0.0.1:0"
	if c.Listen == "127.0.0.1:8080" {
		fallback = "127.0.0.1:8082"
	}
	return listenOnLoopback("--demo-listen", cmp.Or(c.DemoListen, fallback))
}

// adminIDs turns the names of --admins into the simulator's UUIDs.
func (c *sandboxCmd) adminIDs(simulator *sandbox.Simulator) (string, error) {
	var ids []string
	for _, name := range strings.Fields(strings.ReplaceAll(c.Admins, ",", " ")) {
		account, err := simulator.Account(name)
		if err != nil {
			return "", fmt.Errorf("--admins takes player names: %w", err)
		}
		ids = append(ids, account.ID)
	}
	return strings.Join(ids, ","), nil
}

// registerDemo makes the demo site's service if it is missing, and otherwise
// leaves it as the user has edited it, unless the site has moved to another host.
func registerDemo(ctx context.Context, cfg *config.Config, redirect string) error {
	return databaseFlags{Database: cfg.Database}.with(ctx, func(db *store.DB) error {
		g := newRegistry(db)
		g.Catalogue = cfg.Catalogue
		s, err := g.Match(ctx, demoSlug, redirect)
		refusal, refused := errors.AsType[*identity.Error](err)
		if !refused {
			return err
		}
		switch refusal.Code {
		case "service_disabled":
			return nil
		case "invalid_redirect":
			_, err = g.Update(ctx, identity.Shell(), demoSlug, registry.Draft{RedirectURLs: append(s.RedirectURLs, redirect)})
		case "unknown_service":
			d := registry.Draft{
				Slug: new(demoSlug), Name: new("Demo site"), Description: new("The sandbox's example of a site."), RedirectURLs: []string{redirect},
			}
			if cfg.Catalogue.Names.Has(identity.ScopeProfileRead) {
				d.Permissions = []string{identity.ScopeProfileRead}
			}
			_, err = g.Create(ctx, identity.Shell(), d)
		}
		return err
	})
}

const mapSlug = "sandbox-map"

// registerMap puts the example map behind a gate. Its ports change from run to run.
func registerMap(ctx context.Context, cfg *config.Config, site, upstream string) error {
	return databaseFlags{Database: cfg.Database}.with(ctx, func(db *store.DB) error {
		g, d := newRegistry(db), registry.Draft{SiteURL: &site, UpstreamURL: &upstream}
		_, err := g.Update(ctx, identity.Shell(), mapSlug, d)
		if identity.Is(err, identity.NotFound) {
			d.Slug, d.Name, d.AllowedGroups = new(mapSlug), new("World map"), []string{"members"}
			_, err = g.Create(ctx, identity.Shell(), d)
		}
		return err
	})
}
