package main

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

func addExamples() string {
	return example("service add wiki --name Wiki --redirect https://wiki.example.org/signin --permission profile:read") +
		"\n\nOr, to put a login in front of a site that has none:\n\n" +
		"\tirondoor service add map --name Map --site https://map.example.org --upstream http://127.0.0.1:8100 --group members"
}

// draftFlags is the fields that add and edit share. A flag left out is nil.
type draftFlags struct {
	mojangFlags
	Name                  *string         `placeholder:"NAME" help:"What players see on the consent page. A new service needs one."`
	Description           *string         `placeholder:"TEXT" help:"A line for the consent page."`
	Site                  *string         `placeholder:"URL" help:"Put a login in front of the site at this address, such as https://map.example.org."`
	Upstream              *string         `placeholder:"URL" help:"Where that site really runs, such as http://127.0.0.1:8100. Irondoor is then its proxy."`
	UpstreamFingerprint   *string         `placeholder:"SHA256:HEX" help:"Trust only this certificate of an https upstream, such as a self-signed one. 'irondoor doctor' prints it."`
	AllowOrigin           []string        `sep:"none" placeholder:"URL" help:"Let pages of this other origin post to the site, or open a WebSocket there, as the visitor. Repeat it for more."`
	Redirect              []string        `sep:"none" placeholder:"URL" help:"Where players may be sent back to. Repeat it for more."`
	PostLogoutRedirect    []string        `sep:"none" placeholder:"URL" help:"Where players may be sent after signing out. Repeat it for more."`
	BackchannelLogout     *string         `placeholder:"URL" help:"Where the app takes notices of ended sessions, as after a ban."`
	AllowInsecureRedirect *bool           `negatable:"" help:"Accept redirects on plain http to a private address, and an app's scheme beside a secret."`
	Permission            []string        `sep:"none" placeholder:"SCOPE" help:"A scope that the service gets. Repeat it for more."`
	Flow                  []identity.Flow `placeholder:"FLOW" help:"fragment, code or device. Repeat it for more."`
	Public                *bool           `negatable:"" help:"An app that cannot keep a secret."`
	TrustEmail            *bool           `name:"trust-placeholder-email" negatable:"" help:"Mark the placeholder email address as verified."`
	Allow                 []string        `sep:"none" placeholder:"FILE" help:"Admit only the players in a whitelist.json, an ops.json, a CSV or a list of UUIDs. - is standard input. Repeat it for more."`
	Group                 []string        `sep:"none" placeholder:"GROUP" help:"Admit only this group, and the players of --allow. Repeat it for more."`
	DenyGroup             []string        `sep:"none" placeholder:"GROUP" help:"Shut this group out, whatever else admits them. Repeat it for more."`
	Scopes                string          `env:"IRONDOOR_SCOPES" type:"list" placeholder:"LIST" help:"The scopes on offer. Default: those that the server last ran with."`
}

// draft also returns the files of --allow, whose players depend on the database.
func (f draftFlags) draft() (d registry.Draft, files []lists.File, err error) {
	d = registry.Draft{
		Name: f.Name, Description: f.Description, RedirectURLs: filled(f.Redirect), Permissions: filled(f.Permission),
		Flows: f.Flow, Public: f.Public, TrustEmail: f.TrustEmail, AllowedGroups: filled(f.Group), DeniedGroups: filled(f.DenyGroup),
		SiteURL: f.Site, UpstreamURL: f.Upstream, UpstreamFingerprint: f.UpstreamFingerprint, AllowedOrigins: filled(f.AllowOrigin),
		LogoutRedirectURLs: filled(f.PostLogoutRedirect), BackchannelURL: f.BackchannelLogout, InsecureRedirects: f.AllowInsecureRedirect,
	}
	if f.Allow != nil || f.Group != nil { // even an empty name, from an unset variable, must not leave the service open
		d.Access = new(identity.AccessListed)
	}
	if files, err = readFiles(f.Allow); err != nil {
		err = fmt.Errorf("--allow %w", err)
	}
	return d, files, err
}

// filled drops empty values, so that an empty flag clears a list. Nil stays nil.
func filled(values []string) []string {
	return slices.DeleteFunc(values, func(value string) bool { return value == "" })
}

func newRegistry(db *store.DB) *registry.Registry { return &registry.Registry{DB: db, Now: time.Now} }

// save writes a draft through a registry that knows the catalogue, and prints the result.
func (f draftFlags) save(ctx context.Context, out *console, db *store.DB, shown shownService, d registry.Draft, files []lists.File,
	write func(*registry.Registry, registry.Draft) (registry.Saved, error),
) error {
	if files != nil {
		groups, err := f.groups(ctx, db)
		if err != nil {
			return err
		}
		list, err := lists.Read(groups.Options(identity.MaxAllowedPlayers), files...)
		if err != nil {
			return fmt.Errorf("--allow %s: %w", escapeControls(strings.Join(f.Allow, " ")), err)
		}
		d.AllowedPlayers = list.UUIDs()
		out.notes(list.Notes)
	}
	scopes := f.Scopes
	if scopes == "" {
		remembered, err := db.Setting(ctx, store.SettingScopes)
		if err != nil {
			return err
		}
		scopes = strings.Join(strings.Fields(remembered), ",")
	}
	cfg, err := config.Settings{Scopes: scopes}.Resolve()
	if err != nil {
		return err
	}
	g := newRegistry(db)
	g.Catalogue = cfg.Catalogue
	saved, err := write(g, d)
	if err != nil {
		return err
	}
	if d.Access != nil && saved.Access == identity.AccessListed && len(saved.AllowedPlayers)+len(saved.AllowedGroups) == 0 {
		out.note("The list has no players, so nobody can sign in to %s.", saved.Slug)
	}
	if f.Site != nil && saved.SiteURL != "" && saved.Access == identity.AccessEveryone {
		out.note("Anyone with a Minecraft account can enter %s. To admit only your players, add --group members.", saved.SiteURL)
	}
	if shown.JSON {
		return shown.print(out, saved)
	}
	if onlyGate(saved.Service) {
		saved.Secret = ""
	}
	if err := shown.print(out, saved); err != nil {
		return err
	}
	if saved.SiteURL != "" && (f.Site != nil || f.Upstream != nil) {
		sayGateSteps(out, saved.Service)
	}
	return nil
}

func sayGateSteps(out *console, s identity.Service) {
	if s.UpstreamURL == "" {
		out.say("\nNext, have your proxy ask Irondoor about each request for %s.", s.SiteURL)
	} else {
		out.say("\nNext, send the requests for %s to Irondoor, by DNS or through your proxy.", s.SiteURL)
	}
	out.say("Keep the site's own port closed to everyone else. This prints the block for your proxy:")
	out.say("  irondoor service show %s --proxy caddy    # or nginx, npm, traefik", s.Slug)
}

type serviceAddCmd struct {
	shownService
	draftFlags
}

func (*serviceAddCmd) Help() string {
	return "The service counts as your own (original). Its secret, if it needs one, is printed this once. " +
		"If no server has run yet, the database is made.\n\n" + addExamples()
}

func (c *serviceAddCmd) Run(ctx context.Context, out *console) error {
	d, files, err := c.draft()
	if err != nil {
		return err
	}
	d.Slug = &c.Slug
	return c.withAny(ctx, out, func(out *console, db *store.DB) error {
		return c.save(ctx, out, db, c.shownService, d, files, func(g *registry.Registry, d registry.Draft) (registry.Saved, error) {
			return g.Create(ctx, identity.Shell(), d)
		})
	})
}

type serviceEditCmd struct {
	shownService
	draftFlags
	Everyone bool `help:"Open a members-only service to every player again."`
}

func (*serviceEditCmd) Help() string {
	return "Only what you name changes. A list replaces the old one, and an empty value clears it. " +
		"Players who drop off the list are signed out.\n\n" + example("service edit wiki --allow whitelist.json")
}

func (c *serviceEditCmd) Run(ctx context.Context, out *console) error {
	if c.Everyone && (c.Allow != nil || slices.ContainsFunc(c.Group, func(name string) bool { return name != "" })) {
		return errors.New("--everyone and --allow contradict each other, as do --everyone and --group: give one")
	}
	d, files, err := c.draft()
	if err != nil {
		return err
	}
	if c.Everyone {
		d.Access = new(identity.AccessEveryone)
	}
	if reflect.ValueOf(d).IsZero() {
		return errors.New("say what to change, as with --name or --allow; --help lists the flags")
	}
	return c.with(ctx, func(db *store.DB) error {
		return c.save(ctx, out, db, c.shownService, d, files, func(g *registry.Registry, d registry.Draft) (registry.Saved, error) {
			return g.Update(ctx, identity.Shell(), c.Slug, d)
		})
	})
}
