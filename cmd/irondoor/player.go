package main

import (
	"context"
	"fmt"
	"time"

	"irondoor/internal/account"
	"irondoor/internal/identity"
	"irondoor/internal/store"
)

type playerCmd struct {
	List    playerListCmd   `cmd:"" help:"List players, or find one by name or UUID."`
	Show    playerShowCmd   `cmd:"" help:"Show a player."`
	Signout signOutCmd      `cmd:"" help:"End all of a player's sessions."`
	Ban     banCmd          `cmd:"" help:"Ban a player, and end their sessions."`
	Unban   unbanCmd        `cmd:"" help:"Lift a ban."`
	Export  playerExportCmd `cmd:"" help:"Print all that is stored of a player, as JSON."`
	Erase   playerEraseCmd  `cmd:"" help:"Erase all that is stored of a player."`
}

func (*playerCmd) Help() string {
	return "A running server follows within a second.\n\nExample:\n\n\tirondoor player ban " + exampleUUID
}

const exampleUUID = "5627dd98-e6be-4c21-b8a8-e92344183641"

// onePlayer is the part that the commands about one player share.
type onePlayer struct {
	databaseFlags
	UUID string `arg:"" name:"uuid" help:"The player's UUID, with or without dashes."`
}

func (p onePlayer) with(ctx context.Context, work func(*account.Accounts, identity.UUID) error) error {
	id, ok := identity.ParseUUID(p.UUID)
	if !ok {
		return fmt.Errorf("%q is not a UUID; names change hands, so a player is named by UUID, which `irondoor player list NAME` finds", p.UUID)
	}
	return p.databaseFlags.with(ctx, func(db *store.DB) error { return work(&account.Accounts{DB: db, Now: time.Now}, id) })
}

type banCmd struct {
	onePlayer
	Reason string `help:"A note for the admins."`
}

func (*banCmd) Help() string {
	return "Example:\n\n\tirondoor player ban " + exampleUUID + " --reason spam"
}

func (c *banCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(accounts *account.Accounts, id identity.UUID) error {
		player, known, err := accounts.DB.Player(ctx, id)
		if err != nil {
			return err
		}
		if err := accounts.Ban(ctx, identity.Shell(), id, c.Reason); err != nil {
			return err
		}
		if known {
			out.say("Banned %s (%s), and ended their sessions.", id, player.Name)
		} else {
			out.say("Banned %s, who has not signed in here.", id)
		}
		return nil
	})
}

type unbanCmd struct{ onePlayer }

func (*unbanCmd) Help() string { return "Example:\n\n\tirondoor player unban " + exampleUUID }

func (c *unbanCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(accounts *account.Accounts, id identity.UUID) error {
		lifted, err := accounts.Unban(ctx, identity.Shell(), id)
		switch {
		case err != nil:
			return err
		case lifted:
			out.say("Unbanned %s. They can sign in again.", id)
		default:
			out.say("%s was not banned.", id)
		}
		return nil
	})
}

type signOutCmd struct{ onePlayer }

func (*signOutCmd) Help() string { return example("player signout " + exampleUUID) }

func (c *signOutCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(accounts *account.Accounts, id identity.UUID) error {
		ended, err := accounts.SignOut(ctx, identity.Shell(), id)
		switch {
		case err != nil:
			return err
		case ended:
			out.say("Ended every session of %s. They can sign in again.", id)
		default:
			out.say("%s had no live session.", id)
		}
		return nil
	})
}
