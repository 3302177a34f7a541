package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"os"
	"strings"

	"irondoor/internal/server/setup"
)

type setupCmd struct {
	PublicURL *string `placeholder:"URL" help:"Where players sign in, such as https://auth.example.org."`
	Name      *string `placeholder:"TEXT" help:"Your community's name."`
	Follow    *string `placeholder:"FOLDER" help:"Your game server's folder."`
	Site      *string `placeholder:"URL" help:"Where players open your map, such as https://map.example.org."`
	Upstream  *string `placeholder:"URL" help:"Where the map runs now, such as http://127.0.0.1:8100."`
	HTTPS     *bool   `name:"https" negatable:"" help:"Serve HTTPS with certificates from Let's Encrypt, whose terms this accepts."`
	Yes       bool    `short:"y" help:"Ask nothing."`
}

func (*setupCmd) Help() string {
	return "It asks for what you leave out, and changes nothing until the end. Run again, it changes only what you give.\n\n" +
		example("setup --public-url https://auth.example.org --follow /srv/minecraft --site https://map.example.org --https --yes")
}

func (c *setupCmd) Run(ctx context.Context, out *console, file settingsFile) error {
	if err := c.run(ctx, setupConsole{out}, file); err != nil {
		return printableError(err)
	}
	return nil
}

func (c *setupCmd) run(ctx context.Context, out setupConsole, file settingsFile) error {
	plan, err := setup.Open(ctx, string(file))
	if err != nil {
		return err
	}
	// Whoever gives flags to a later run wants only those changed.
	given := *c != setupCmd{Yes: c.Yes}
	q := &interview{ctx: ctx, out: out, in: bufio.NewReader(os.Stdin), plan: plan, asks: !c.Yes && (plan.First || !given)}
	if q.asks {
		out.say("This sets Irondoor up in %s. Nothing is changed until the end.\nEnter takes what is in [brackets], and - leaves something out.", plan.Path)
	}
	if err := c.interview(q); err != nil {
		return err
	}
	cfg, err := plan.Complete()
	if err != nil {
		return err
	}
	if q.showNotes(); q.asks {
		printPlan(out, plan, cfg)
		if agreed, err := q.confirm("Save this?", true); !agreed {
			return cmp.Or(err, errors.New("nothing was changed"))
		}
	}
	if err := plan.Apply(ctx, cfg); err != nil {
		return err
	}
	printNextSteps(out, plan, cfg)
	return nil
}

func (c *setupCmd) interview(q *interview) error {
	plan := q.plan
	if !q.asks && c.PublicURL == nil && plan.PublicURL() == "" {
		return errors.New("give --public-url, the address at which players will sign in, such as https://auth.example.org")
	}
	if err := q.settle("--public-url", c.PublicURL, "At which address will players sign in? It needs a name of its own, such as auth.example.org.",
		plan.PublicURL(), "", plan.SetPublicURL); err != nil {
		return err
	}
	if err := q.settle("--name", c.Name, "What is your community called?", plan.Value("IRONDOOR_NAME"), "", plan.SetName); err != nil {
		return err
	}
	found := ""
	if plan.First && c.Follow == nil {
		found = setup.FindGame(!q.asks)
	}
	if err := q.settle("--follow", c.Follow, "Which folder is your game server in? Its whitelist, operators and bans decide who gets in.",
		plan.Value("IRONDOOR_FOLLOW"), found, plan.SetFollow); err != nil {
		return err
	}
	isNew := plan.Site == ""
	if err := q.settle("--site", c.Site, "At which address will players open your map, such as map.example.org?", plan.Site, "", plan.SetSite); err != nil {
		return err
	}
	if plan.Site != "" || c.Upstream != nil {
		if err := c.settleUpstream(q, isNew); err != nil {
			return err
		}
	}
	if c.HTTPS != nil {
		return plan.SetHTTPS(*c.HTTPS)
	}
	for suggested := plan.First || plan.Value("IRONDOOR_HTTPS_LISTEN") != ""; q.asks && strings.HasPrefix(plan.PublicURL(), "https:"); suggested = false {
		on, err := q.confirm("Shall Irondoor get its own certificates? That takes ports 80 and 443, so say no if another web server has them.\n"+
			"Yes accepts the terms of Let's Encrypt: https://letsencrypt.org/repository/", suggested)
		if err != nil {
			return err
		}
		if err = plan.SetHTTPS(on); err == nil {
			break
		}
		q.out.say("That does not work: %v", err)
	}
	return nil
}

// settleUpstream offers the address of the game server's map, if the site is new.
func (c *setupCmd) settleUpstream(q *interview, isNew bool) error {
	name, found := q.plan.FindMap()
	switch {
	case !isNew || c.Upstream != nil:
		found = ""
	case found == "":
		q.plan.NoteMapsThatAreOff()
		q.showNotes()
	case !q.asks && !setup.OnThisMachine(found):
		q.out.say("Note: %s is set to listen at %s, which is not this machine. If that is right, "+
			"run setup again with --upstream %s.", name, found, setup.ShellWord(found))
		found = ""
	}
	question := "Where does " + cmp.Or(name, "the map") + " run now? Its port is enough, if it is on this machine."
	return q.settle("--upstream", c.Upstream, question, q.plan.Upstream, found, q.plan.SetUpstream)
}
