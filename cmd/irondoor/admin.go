package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"irondoor/internal/account"
	"irondoor/internal/config"
	"irondoor/internal/store"
)

const adminLinkPowers = "The powers last 12 hours, and end sooner if that browser signs out or signs in again."

type adminCmd struct {
	Link adminLinkCmd `cmd:"" help:"Print a link that makes whoever opens it an admin, for up to 12 hours."`
}

func (*adminCmd) Help() string { return example("admin link") }

type adminLinkCmd struct {
	databaseFlags
	PublicURL string `env:"IRONDOOR_PUBLIC_URL" placeholder:"URL" help:"Default: the one that the server last ran with."`
}

func (*adminLinkCmd) Help() string {
	return "It lasts 15 minutes and works once. " + adminLinkPowers + "\n\n" + example("admin link")
}

func (c *adminLinkCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(db *store.DB) error {
		remembered, err := db.Setting(ctx, store.SettingPublicURL)
		if err != nil {
			return err
		}
		if c.PublicURL == "" && remembered == "" {
			return errors.New("the public URL is not known yet: start the server once, or give --public-url")
		}
		cfg, err := config.Settings{PublicURL: cmp.Or(c.PublicURL, remembered)}.Resolve()
		if err != nil {
			return err
		}
		link, err := (&account.Accounts{DB: db, Now: time.Now}).NewAdminLink(ctx, cfg.Origin)
		if err != nil {
			return err
		}
		out.say("%s", link)
		out.note("Open it within 15 minutes, sign in and confirm. It works once, for anyone who has it.")
		out.note(adminLinkPowers)
		return nil
	})
}
