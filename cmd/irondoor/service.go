package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

type serviceCmd struct {
	Add     serviceAddCmd     `cmd:"" help:"Register a site or an app."`
	List    serviceListCmd    `cmd:"" help:"List every service."`
	Show    serviceShowCmd    `cmd:"" help:"Show a service."`
	Edit    serviceEditCmd    `cmd:"" help:"Change a service."`
	Delete  serviceDeleteCmd  `cmd:"" help:"Delete a service, and end its sessions."`
	Secret  serviceSecretCmd  `cmd:"" help:"Replace a service's secret."`
	Verify  serviceVerifyCmd  `cmd:"" help:"Set how far you vouch for a service."`
	Disable serviceDisableCmd `cmd:"" help:"Stop sign-ins to a service, and end its sessions."`
	Enable  serviceEnableCmd  `cmd:"" help:"Let players sign in to a disabled service again."`
}

func (*serviceCmd) Help() string {
	return "A running server follows within a second.\n\n" + addExamples()
}

// oneService is the part that the commands about one service share.
type oneService struct {
	databaseFlags
	Slug string `arg:"" help:"The service's slug: 3 to 32 of a-z, 0-9 and the dash."`
}

// shownService is oneService for a command that ends by printing the service.
type shownService struct {
	oneService
	JSON bool `help:"Print the service as the API does."`
}

// show prints the service that work returns.
func (c shownService) show(ctx context.Context, out *console, work func(*registry.Registry) (registry.Saved, error)) error {
	return c.with(ctx, func(db *store.DB) error {
		saved, err := work(newRegistry(db))
		if err != nil {
			return err
		}
		return c.print(out, saved)
	})
}

func (c shownService) print(out *console, s registry.Saved) error {
	if c.JSON {
		return out.JSON(view.OfServiceWithSecret(s.Service, s.Secret))
	}
	rows := [][]string{
		{"Slug", s.Slug}, {"Name", s.Name}, {"Description", cmp.Or(s.Description, "none")},
		{"Redirect URLs", listed(s.RedirectURLs)}, {"Permissions", listed(s.Permissions)}, {"Flows", listed(s.Flows)},
		{"Public", strconv.FormatBool(s.Public)}, {"Access", accessOf(s.Service)},
		{"Allowed groups", listed(s.AllowedGroups)}, {"Denied groups", listed(s.DeniedGroups)}, {"Trusts email", strconv.FormatBool(s.TrustEmail)},
		{"Verification", string(s.Level)}, {"State", stateOf(s.Service)}, {"Owner", playerOrShell(s.OwnerID)}, {"Created", view.Time(s.CreatedAt)},
	}
	if s.SiteURL != "" {
		rows = slices.Insert(rows, 3, []string{"Site", s.SiteURL}, []string{"Upstream", cmp.Or(s.UpstreamURL, "none: your own proxy asks the gate")})
	}
	if len(s.AllowedOrigins) > 0 {
		rows = slices.Insert(rows, 5, []string{"Allowed origins", listed(s.AllowedOrigins)})
	}
	if s.UpstreamFingerprint != "" {
		rows = slices.Insert(rows, 5, []string{"Its certificate", s.UpstreamFingerprint})
	}
	if len(s.LogoutRedirectURLs) > 0 || s.BackchannelURL != "" {
		rows = append(rows, []string{"After signing out", listed(s.LogoutRedirectURLs)}, []string{"Logout notices", cmp.Or(s.BackchannelURL, "none")})
	}
	if onlyGate(s.Service) {
		rows = slices.DeleteFunc(rows, func(row []string) bool {
			return slices.Contains([]string{"Redirect URLs", "Flows", "Public", "Trusts email"}, row[0])
		})
	}
	out.table(rows)
	if s.Secret != "" {
		out.say("\nClient secret, shown only now: %s", s.Secret)
	}
	return nil
}

// onlyGate reports whether players reach a service by its gate alone, which uses no flow and no secret.
func onlyGate(s identity.Service) bool {
	return s.SiteURL != "" && len(s.RedirectURLs) == 0 && !s.Uses(identity.FlowDevice)
}

func accessOf(s identity.Service) string {
	switch groups, players := len(s.AllowedGroups), len(s.AllowedPlayers); {
	case s.Access != identity.AccessListed:
		return string(s.Access)
	case groups == 0:
		return fmt.Sprintf("listed (players: %d)", players)
	case players == 0:
		return "listed (the allowed groups)"
	default:
		return fmt.Sprintf("listed (the allowed groups, and players: %d)", players)
	}
}

func listed[T ~string](values []T) string {
	return cmp.Or(strings.Join(view.Each(values, func(v T) string { return string(v) }), " "), "none")
}

func stateOf(s identity.Service) string {
	if s.Disabled {
		return "disabled"
	}
	return "enabled"
}

func playerOrShell(id identity.UUID) string { return cmp.Or(string(id), "shell") }

type serviceListCmd struct{ listFlags }

func (*serviceListCmd) Help() string { return example("service list --json") }

func (c *serviceListCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(db *store.DB) error {
		return listing[identity.Service, view.Service]{
			fetch: func(page store.Page) ([]identity.Service, string, error) {
				return db.ManagedServicesInFull(ctx, identity.Shell(), page)
			},
			shape: view.OfService, header: []string{"SLUG", "NAME", "VERIFICATION", "ACCESS", "STATE", "OWNER"},
			row: func(s identity.Service) []string {
				return []string{s.Slug, s.Name, string(s.Level), string(s.Access), stateOf(s), playerOrShell(s.OwnerID)}
			},
		}.print(out, c.listFlags)
	})
}

type serviceDeleteCmd struct{ oneService }

func (*serviceDeleteCmd) Help() string {
	return "This cannot be undone; `service disable` can.\n\n" + example("service delete wiki")
}

func (c *serviceDeleteCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(db *store.DB) error {
		if err := newRegistry(db).Delete(ctx, identity.Shell(), c.Slug); err != nil {
			return err
		}
		out.say("Deleted %s, and ended its sessions.", c.Slug)
		return nil
	})
}

type serviceSecretCmd struct{ shownService }

func (*serviceSecretCmd) Help() string {
	return "The old secret stops working at once.\n\n" + example("service secret wiki")
}

func (c *serviceSecretCmd) Run(ctx context.Context, out *console) error {
	return c.show(ctx, out, func(g *registry.Registry) (registry.Saved, error) { return g.NewSecret(ctx, identity.Shell(), c.Slug) })
}

type serviceVerifyCmd struct {
	shownService
	Level identity.Level `arg:"" optional:"" enum:"unverified,verified,original" default:"verified" help:"unverified, verified (the default), or original for a service of your own."`
}

func (*serviceVerifyCmd) Help() string {
	return "Tokens of an original service pass /auth/verify without ?service=, so keep that level for your own.\n\n" + example("service verify wiki")
}

func (c *serviceVerifyCmd) Run(ctx context.Context, out *console) error {
	return c.show(ctx, out, func(g *registry.Registry) (registry.Saved, error) {
		return g.Verify(ctx, identity.Shell(), c.Slug, c.Level)
	})
}

func (c shownService) setDisabled(ctx context.Context, out *console, disabled bool) error {
	return c.show(ctx, out, func(g *registry.Registry) (registry.Saved, error) {
		return g.Update(ctx, identity.Shell(), c.Slug, registry.Draft{Disabled: &disabled})
	})
}

type serviceDisableCmd struct{ shownService }

func (*serviceDisableCmd) Help() string { return example("service disable wiki") }

func (c *serviceDisableCmd) Run(ctx context.Context, out *console) error {
	return c.setDisabled(ctx, out, true)
}

type serviceEnableCmd struct{ shownService }

func (*serviceEnableCmd) Help() string { return example("service enable wiki") }

func (c *serviceEnableCmd) Run(ctx context.Context, out *console) error {
	return c.setDisabled(ctx, out, false)
}
