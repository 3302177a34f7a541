package main

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"irondoor/internal/account"
	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

type playerListCmd struct {
	listFlags
	Query string `arg:"" optional:"" help:"A UUID, or the start of a name."`
}

func (*playerListCmd) Help() string { return example("player list Ste") }

func (c *playerListCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(db *store.DB) error {
		accounts := account.Accounts{DB: db, Now: time.Now}
		return listing[identity.Player, view.Player]{
			fetch: func(page store.Page) ([]identity.Player, string, error) { return accounts.Find(ctx, c.Query, page) },
			shape: view.OfPlayer, header: []string{"UUID", "NAME", "LAST SIGN-IN", "BANNED"},
			row: func(p identity.Player) []string {
				return []string{string(p.ID), p.Name, view.Time(p.LastSignInAt), map[bool]string{true: "yes", false: "no"}[p.Banned]}
			},
		}.print(out, c.listFlags)
	})
}

type playerShowCmd struct {
	onePlayer
	JSON bool `help:"Print the player, their ban, live sessions and consents as JSON."`
}

func (*playerShowCmd) Help() string { return example("player show " + exampleUUID) }

type playerReport struct {
	view.Player
	Banned    bool           `json:"banned"`
	BanReason string         `json:"banReason,omitempty"`
	Sessions  []view.Session `json:"sessions"`
	Grants    []view.Grant   `json:"grants"`
}

func (c *playerShowCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(accounts *account.Accounts, id identity.UUID) error {
		report, err := reportOn(ctx, accounts, id)
		if err != nil {
			return err
		}
		if c.JSON {
			return out.JSON(report)
		}
		rows := [][]string{
			{"UUID", string(id)}, {"Name", cmp.Or(report.Name, "unknown")}, {"First sign-in", cmp.Or(report.CreatedAt, "never")},
			{"Last sign-in", cmp.Or(report.LastSignInAt, "never")}, {"Live sessions", strconv.Itoa(len(report.Sessions))},
			{"Consents", listed(view.Each(report.Grants, func(g view.Grant) string { return g.Service.Slug }))},
		}
		if report.Banned {
			rows = append(rows, []string{"Banned", cmp.Or(report.BanReason, "no reason given")})
		}
		out.table(rows)
		return nil
	})
}

func reportOn(ctx context.Context, accounts *account.Accounts, id identity.UUID) (playerReport, error) {
	player, known, playerErr := accounts.DB.Player(ctx, id)
	ban, banned, banErr := accounts.DB.Ban(ctx, id)
	grants, grantsErr := accounts.DB.Grants(ctx, id)
	sessions, err := listing[identity.Session, view.Session]{fetch: func(page store.Page) ([]identity.Session, string, error) {
		return accounts.DB.LiveSessions(ctx, id, accounts.Now(), page)
	}}.read(0)
	report := playerReport{
		Player: view.Player{UserID: id}, Banned: banned, BanReason: ban.Reason,
		Sessions: view.Each(sessions, view.OfSession), Grants: view.Each(grants, view.OfGrant),
	}
	if known {
		report.Player = view.OfPlayer(player)
	}
	return report, cmp.Or(playerErr, banErr, grantsErr, err, requireStored(ctx, accounts, id))
}
