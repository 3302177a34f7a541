package main

import (
	"cmp"
	"context"
	"fmt"

	"irondoor/internal/account"
	"irondoor/internal/identity"
)

type playerExportCmd struct {
	onePlayer
	JSON bool `help:"Accepted for symmetry: an export is always JSON."`
}

func (*playerExportCmd) Help() string {
	return "For a player who cannot use Dash, such as a banned one.\n\n" + example("player export "+exampleUUID+" > export.json")
}

func (c *playerExportCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(accounts *account.Accounts, id identity.UUID) error {
		if err := requireStored(ctx, accounts, id); err != nil {
			return err
		}
		return accounts.Export(ctx, id, out.Out)
	})
}

type playerEraseCmd struct{ onePlayer }

func (*playerEraseCmd) Help() string {
	return "This cannot be undone. A ban stays, and so does the record of what admins did.\n\n" + example("player erase "+exampleUUID)
}

func (c *playerEraseCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(accounts *account.Accounts, id identity.UUID) error {
		if err := requireStored(ctx, accounts, id); err != nil {
			return err
		}
		err := accounts.Erase(ctx, id)
		if identity.Is(err, identity.Conflict) {
			return fmt.Errorf("%s still owns a service, which other players may depend on: find it with `irondoor service list`, and delete it first", id)
		}
		if err == nil {
			out.say("Erased the data of %s, and ended their sessions. If they are banned, the ban stays.", id)
		}
		return err
	})
}

// requireStored turns a mistyped UUID into an error.
func requireStored(ctx context.Context, accounts *account.Accounts, id identity.UUID) error {
	_, known, playerErr := accounts.DB.Player(ctx, id)
	_, banned, err := accounts.DB.Ban(ctx, id)
	if err = cmp.Or(playerErr, err); err == nil && !known && !banned {
		return fmt.Errorf("%s has not signed in here, and is not banned", id)
	}
	return err
}
