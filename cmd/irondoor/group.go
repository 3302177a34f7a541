package main

import (
	"context"
	"strconv"

	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

type groupCmd struct {
	List     groupListCmd     `cmd:"" help:"List the groups."`
	Show     groupShowCmd     `cmd:"" help:"Show a group and its members."`
	Set      groupSetCmd      `cmd:"" help:"Make the players in some files a group's members."`
	Add      groupAddCmd      `cmd:"" help:"Add players to a group."`
	Remove   groupRemoveCmd   `cmd:"" help:"Take players out of a group."`
	Delete   groupDeleteCmd   `cmd:"" help:"Delete a group that no service names."`
	Key      groupKeyCmd      `cmd:"" help:"Make or withdraw the key for 'irondoor follow'."`
	Unfollow groupUnfollowCmd `cmd:"" help:"Turn a game server's groups into ones that are edited by hand."`
}

func (*groupCmd) Help() string {
	return "A running server follows within a second.\n\n" + example("group add builders Steve Alex")
}

type groupFlags struct {
	databaseFlags
	mojangFlags
}

// with opens the groups for the length of work. If creates is set, it makes a missing database.
func (f groupFlags) with(ctx context.Context, out *console, creates bool, work func(*console, *group.Groups) error) error {
	open := func(out *console, db *store.DB) error {
		groups, err := f.groups(ctx, db)
		if err != nil {
			return err
		}
		return work(out, groups)
	}
	if creates {
		return f.withAny(ctx, out, open)
	}
	return f.databaseFlags.with(ctx, func(db *store.DB) error { return open(out, db) })
}

// oneGroup is the part that the commands about one group share.
type oneGroup struct {
	groupFlags
	Name string `arg:"" help:"The group's name: 1 to 32 of a-z, 0-9 and the dash."`
	JSON bool   `help:"Print the result as JSON."`
}

func (c oneGroup) edit(ctx context.Context, out *console, creates bool, work func(*group.Groups) (group.Outcome, error)) error {
	return c.with(ctx, out, creates, func(out *console, groups *group.Groups) error {
		outcome, err := work(groups)
		if err != nil {
			return err
		}
		if out.notes(outcome.Notes); c.JSON {
			return out.JSON(outcome)
		}
		out.say("Added %d and removed %d. The group %s now has %d.", outcome.Added, outcome.Removed, c.Name, outcome.Size)
		return nil
	})
}

type groupSetCmd struct {
	oneGroup
	Files []string `arg:"" name:"file" sep:"none" help:"A whitelist.json, an ops.json, a CSV or a list of UUIDs. - is standard input."`
}

func (*groupSetCmd) Help() string {
	return "The group is created if need be. Whoever drops out loses the services that it opened.\n\n" + example("group set builders builders.csv")
}

func (c *groupSetCmd) Run(ctx context.Context, out *console) error {
	files, err := readFiles(c.Files)
	if err != nil {
		return err
	}
	return c.edit(ctx, out, true, func(g *group.Groups) (group.Outcome, error) { return g.Set(ctx, identity.Shell(), c.Name, files...) })
}

type somePlayers struct {
	oneGroup
	Players []string `arg:"" name:"player" help:"A UUID, or a name that Mojang resolves now."`
}

type groupAddCmd struct{ somePlayers }

func (*groupAddCmd) Help() string {
	return "The group is created if need be.\n\n" + example("group add builders Steve Alex")
}

func (c *groupAddCmd) Run(ctx context.Context, out *console) error {
	return c.edit(ctx, out, true, func(g *group.Groups) (group.Outcome, error) { return g.Add(ctx, identity.Shell(), c.Name, c.Players) })
}

type groupRemoveCmd struct{ somePlayers }

func (*groupRemoveCmd) Help() string { return example("group remove builders Alex") }

func (c *groupRemoveCmd) Run(ctx context.Context, out *console) error {
	return c.edit(ctx, out, false, func(g *group.Groups) (group.Outcome, error) {
		return g.Remove(ctx, identity.Shell(), c.Name, c.Players)
	})
}

type groupDeleteCmd struct {
	groupFlags
	Name string `arg:"" help:"The group's name."`
}

func (*groupDeleteCmd) Help() string { return example("group delete builders") }

func (c *groupDeleteCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, out, false, func(out *console, groups *group.Groups) error {
		if err := groups.Delete(ctx, identity.Shell(), c.Name); err != nil {
			return err
		}
		out.say("Deleted the group %s.", c.Name)
		return nil
	})
}

type groupListCmd struct {
	groupFlags
	JSON bool `help:"Print the list as JSON, under items."`
}

func (*groupListCmd) Help() string { return example("group list") }

func (c *groupListCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, out, false, func(out *console, groups *group.Groups) error {
		reports, err := groups.List(ctx, identity.Shell())
		switch {
		case err != nil:
			return err
		case c.JSON:
			return out.JSON(map[string][]group.Report{"items": reports})
		}
		printGroups(out, reports...)
		return nil
	})
}

func printGroups(out *console, reports ...group.Report) {
	out.table(append([][]string{{"NAME", "PLAYERS", "OPENS", "SHUT OUT OF", "KEPT BY"}}, view.Each(reports, func(r group.Report) []string {
		keeper := "hand"
		if r.Following != nil && len(r.Following.Trouble) > 0 {
			keeper = "the game, with trouble"
		} else if r.Following != nil {
			keeper = "the game"
		}
		return []string{r.Name, strconv.FormatInt(r.Size, 10), listed(r.Opens), listed(r.Closes), keeper}
	})...))
}

type groupShowCmd struct{ oneGroup }

func (*groupShowCmd) Help() string { return example("group show members --json") }

func (c *groupShowCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, out, false, func(out *console, groups *group.Groups) error {
		report, members, _, err := groups.Find(ctx, identity.Shell(), c.Name, "", store.Page{Limit: identity.MaxGroupSize})
		switch {
		case err != nil:
			return err
		case c.JSON:
			return out.JSON(struct {
				group.Report
				Members []identity.Member `json:"members"`
			}{report, members})
		}
		if printGroups(out, report); report.Following != nil {
			out.notes(append(report.Following.Trouble, report.Following.Notes...))
		}
		out.say("")
		out.table(append([][]string{{"UUID", "NAME"}}, view.Each(members, func(m identity.Member) []string { return []string{string(m.ID), m.Name} })...))
		return nil
	})
}
