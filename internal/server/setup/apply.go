package setup

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

// Complete adds what a new community gets unasked, and checks the settings as a whole.
func (p *Plan) Complete() (cfg *config.Config, err error) {
	if p.First {
		if err := p.addDefaults(); err != nil {
			return nil, err
		}
	}
	err = p.asService(func() (err error) {
		cfg, err = config.SettingsFrom(p.Value).Resolve()
		return err
	})
	if err != nil {
		return nil, err
	}
	p.Notes = append(p.Notes, cfg.Warnings...)
	for _, name := range slices.Sorted(maps.Keys(p.file.Values)) {
		if value := p.file.Values[name]; value != p.before[name] && value != p.Value(name) && name != "IRONDOOR_DATABASE" {
			p.Notes = append(p.Notes, name+" is also set in this shell, and wins over the file for as long as it is.")
		}
	}
	if p.Site == "" {
		return cfg, nil
	}
	if len(cfg.Follow) == 0 && p.hasMap && p.before["IRONDOOR_FOLLOW"] != "" {
		p.Notes = append(p.Notes, "The game server is no longer followed, so the map's members stay as they are now.")
	}
	if cfg.HTTPS.Listen != "" && p.Upstream == "" {
		p.Notes = append(p.Notes, "The map has no upstream, so Irondoor neither serves it nor gets its certificate. Give --upstream.")
	}
	if len(cfg.Follow) == 0 && !p.hasMap {
		p.Notes = append(p.Notes, "No game server is followed, so anyone with a Minecraft account can see the map. Give --follow to admit only your players.")
	}
	_, err = registry.CheckSiteURL(p.Site, cfg.Origin)
	return cfg, err
}

// Apply writes the database, and then the settings file. The database goes first because
// it can refuse, and running setup again repeats its part without harm.
func (p *Plan) Apply(ctx context.Context, cfg *config.Config) error {
	save, discard, err := p.prepareFile(p.file.Bytes())
	if err != nil {
		return err
	}
	defer discard()
	err = p.asService(func() error {
		db, err := store.Open(ctx, cfg.Database)
		if err != nil {
			return err
		}
		return errors.Join(p.register(ctx, cfg, db), db.Close())
	})
	if err != nil {
		return err
	}
	return save()
}

func (p *Plan) register(ctx context.Context, cfg *config.Config, db *store.DB) error {
	services := &registry.Registry{DB: db, Now: time.Now, Catalogue: cfg.Catalogue}
	stored, exists, err := db.Service(ctx, Slug)
	if err != nil {
		return err
	}
	if p.Site != "" && stored.OwnerID != "" && !p.hasMap {
		return fmt.Errorf("a player has registered the service %s: delete it, or add the site under another slug with `irondoor service add`", Slug)
	}
	groups := &group.Groups{DB: db, Now: time.Now}
	for _, game := range cfg.Follow {
		if _, err := groups.Follow(ctx, game.Name); err != nil {
			return err
		}
	}
	d := registry.Draft{SiteURL: &p.Site, UpstreamURL: &p.Upstream}
	// While the same game servers are followed, the owner's own choice of who enters stays.
	was, is := membersOf(gamesIn(p.before["IRONDOOR_FOLLOW"])), membersOf(cfg.Follow)
	if len(is) > 0 && (!p.hasMap || p.before["IRONDOOR_FOLLOW"] != p.file.Values["IRONDOOR_FOLLOW"] && !slices.Equal(was, is)) {
		// A group that is no longer followed would go on admitting those whom the game bans.
		kept := slices.DeleteFunc(stored.AllowedGroups, func(name string) bool { return slices.Contains(was, name) })
		d.AllowedGroups, d.Access = append(kept, is...), new(identity.AccessListed)
		// And nobody could be pardoned in its bans.
		frozen := bansToDeny(gamesIn(p.before["IRONDOOR_FOLLOW"]), nil)
		denied := slices.DeleteFunc(slices.Clone(stored.DeniedGroups), func(name string) bool { return slices.Contains(frozen, name) })
		d.DeniedGroups = append(denied, bansToDeny(cfg.Follow, d.AllowedGroups)...)
		p.Admits, p.Denies = d.AllowedGroups, d.DeniedGroups
	}
	switch {
	case p.Site == "" || !p.mapChanged && d.Access == nil:
	case exists:
		_, err = services.Update(ctx, identity.Shell(), Slug, d)
	default:
		d.Slug, d.Name = new(Slug), new("World map")
		_, err = services.Create(ctx, identity.Shell(), d)
	}
	return err
}

// bansToDeny names each game server's banned, unless the site admits them on purpose.
func bansToDeny(games []config.Followed, allowed []string) (groups []string) {
	for _, game := range games {
		if banned := identity.GroupsOfGame(game.Name).Banned; !slices.Contains(allowed, banned) {
			groups = append(groups, banned)
		}
	}
	return groups
}
