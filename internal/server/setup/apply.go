package setup

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

// freePort returns the first port from a number on that neither a running program, nor the
// map, nor a followed game server that is stopped just now will want.
func (p *Plan) freePort(host string, from int) string {
	taken := p.gamePorts()
	if u, err := url.Parse(p.Upstream); err == nil {
		taken = append(taken, u.Port())
	}
	for port := from; port < from+100; port++ {
		address := net.JoinHostPort(host, strconv.Itoa(port))
		if slices.Contains(taken, strconv.Itoa(port)) {
			continue
		}
		if listener, err := net.Listen("tcp", address); err == nil && listener.Close() == nil {
			return address
		}
	}
	return net.JoinHostPort(host, strconv.Itoa(from)) // the start will say what is wrong
}

func (p *Plan) listenBehindProxy() {
	public, _ := url.Parse(p.PublicURL())                                                          // it has been checked
	if public.Scheme == "http" && public.Port() != "" && identity.IsLocalName(public.Hostname()) { // a try on this machine, with no proxy
		p.file.Set("IRONDOOR_LISTEN", "127.0.0.1:"+public.Port())
		return
	}
	p.file.Set("IRONDOOR_LISTEN", p.freePort("127.0.0.1", 8080))
	p.setIfEmpty("IRONDOOR_TRUSTED_PROXIES", "127.0.0.1")
}

func (p *Plan) setIfEmpty(name, value string) {
	if p.file.Values[name] == "" {
		p.file.Set(name, value)
	}
}

// Complete adds what a new community gets unasked, and checks the settings as a whole.
func (p *Plan) Complete() (cfg *config.Config, err error) {
	if p.First {
		p.setIfEmpty("IRONDOOR_PUBLIC_URL", p.PublicURL())
		p.setIfEmpty("IRONDOOR_REGISTRATION", "admins")
		p.setIfEmpty("IRONDOOR_GAME_LISTEN", p.freePort("", 25566)) // 25565 is the game server's own
		if p.file.Values["IRONDOOR_LISTEN"] == "" {
			p.listenBehindProxy()
		}
		if p.Value("IRONDOOR_SECRET")+p.Value("IRONDOOR_SECRET_FILE") == "" {
			if p.hasKeys {
				return nil, fmt.Errorf("the database's keys are sealed under a secret that %s lacks: add it as IRONDOOR_SECRET", p.Path)
			}
			p.file.Set("IRONDOOR_SECRET", identity.NewSecret())
		}
	}
	err = p.asService(func() (err error) {
		cfg, err = config.SettingsFrom(p.Value).Resolve()
		return err
	})
	if err != nil || p.Site == "" {
		return cfg, err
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
	groups := &group.Groups{DB: db, Now: time.Now}
	var members []string
	for _, game := range cfg.Follow {
		if _, err := groups.Follow(ctx, game.Name); err != nil {
			return err
		}
		members = append(members, group.GroupsOf(game.Name)[0])
	}
	if p.Site == "" || !p.mapChanged && !p.followChanged {
		return nil
	}
	services := &registry.Registry{DB: db, Now: time.Now, Catalogue: cfg.Catalogue}
	d := registry.Draft{SiteURL: &p.Site, UpstreamURL: &p.Upstream, AllowedGroups: members}
	stored, err := services.Get(ctx, identity.Shell(), Slug)
	switch {
	case identity.Is(err, identity.NotFound):
		d.Slug, d.Name = new(Slug), new("World map")
		_, err = services.Create(ctx, identity.Shell(), d)
		return err
	case err != nil:
		return err
	case stored.OwnerID != "" && !p.hasMap:
		return fmt.Errorf("a player has registered the service %s: delete it, or add the site under another slug with `irondoor service add`", Slug)
	case p.hasMap && !p.followChanged:
		d.AllowedGroups = nil // the owner may have changed who enters
	default:
		d.AllowedGroups = append(stored.AllowedGroups, members...)
	}
	_, err = services.Update(ctx, identity.Shell(), Slug, d)
	return err
}
