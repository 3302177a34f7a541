// Package setup turns an owner's few answers into a settings file, groups and a gated
// map. Call [Open], give the answers to the methods of the [Plan], which check each,
// and then call [Plan.Apply]. Nothing is changed before that.
package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
	"irondoor/internal/token/keys"
)

// Slug is that of the site that setup registers.
const Slug = "map"

// Plan is the settings as they will be.
type Plan struct {
	Place
	// First says that the file has no public URL yet, so the defaults for a community are added.
	First bool
	// Site and Upstream are the map's, as they will be. They are empty without one.
	Site, Upstream string
	// Notes tell the owner what they might not expect.
	Notes []string

	file                  *config.EnvFile
	storedURL             string
	hasKeys, mapChanged   bool
	hasMap, followChanged bool
}

// Open reads the settings file at path, which need not exist, and its database.
// An empty path means the package's file, or else irondoor.env.
func Open(ctx context.Context, path string) (*Plan, error) {
	place, err := locate(path)
	if err != nil {
		return nil, err
	}
	content, err := os.ReadFile(place.Path)
	if errors.Is(err, fs.ErrNotExist) {
		content = []byte("# Irondoor's settings, one NAME=value a line. `irondoor serve --help` lists them all.\n")
	} else if err != nil {
		return nil, err
	}
	p := &Plan{Place: place}
	if p.file, err = config.ParseEnvFile(content); err != nil {
		return nil, fmt.Errorf("%s: %w", place.Path, err)
	}
	if p.First = p.file.Values["IRONDOOR_PUBLIC_URL"] == ""; p.First && !p.Packaged && p.file.Values["IRONDOOR_DATABASE"]+p.Value("IRONDOOR_DATABASE_FILE") == "" {
		// In full, so that every command finds it from any folder.
		p.file.Set("IRONDOOR_DATABASE", cmp.Or(os.Getenv("IRONDOOR_DATABASE"), filepath.Join(filepath.Dir(p.Path), "irondoor.db")))
	}
	return p, p.asService(func() error { return p.inspect(ctx) })
}

func (p *Plan) inspect(ctx context.Context) error {
	cfg, err := config.Settings{Database: p.Value("IRONDOOR_DATABASE"), DatabaseFile: p.Value("IRONDOOR_DATABASE_FILE")}.Resolve()
	if err != nil {
		return err
	}
	found, err := store.Inspect(ctx, cfg.Database, time.Now)
	switch {
	case err != nil || found.Unwritable != nil:
		return fmt.Errorf("cannot use the database %s: %w", cfg.DatabaseName(), cmp.Or(err, found.Unwritable))
	case found.Kind == store.KindSandbox:
		return fmt.Errorf("the database %s belongs to a sandbox: set IRONDOOR_DATABASE to another", cfg.DatabaseName())
	case found.Format != 0 && found.Format != found.Latest:
		return fmt.Errorf("the database %s has format %d: start this release's server once, which upgrades it", cfg.DatabaseName(), found.Format)
	}
	p.storedURL, p.hasKeys = found.PublicURL, slices.ContainsFunc(found.Keys, keys.IsSealed)
	for _, s := range found.Sites {
		if s.Slug == Slug {
			p.hasMap, p.Site, p.Upstream = true, s.SiteURL, s.UpstreamURL
		}
	}
	return nil
}

// Value returns a setting as the server will see it. The environment wins over the file.
func (p *Plan) Value(name string) string { return cmp.Or(os.Getenv(name), p.file.Values[name]) }

// PublicURL is the one in force, or "".
func (p *Plan) PublicURL() string {
	return cmp.Or(p.file.Values["IRONDOOR_PUBLIC_URL"], p.Value("IRONDOOR_PUBLIC_URL"), p.storedURL)
}

// withScheme lets an owner type only a host name.
func withScheme(scheme, text string) string {
	if text = strings.TrimSpace(text); text == "" || strings.Contains(text, "://") {
		return text
	}
	return scheme + "://" + text
}

// SetPublicURL takes the address of the sign-in pages.
func (p *Plan) SetPublicURL(text string) error {
	u, err := registry.ParseOrigin(withScheme("https", text))
	if err != nil {
		return fmt.Errorf("the address %w", err)
	}
	if p.storedURL != "" && p.storedURL != identity.Origin(u) {
		p.Notes = append(p.Notes, "The public URL changes from "+p.storedURL+", so the next start signs everyone out.")
	}
	p.file.Set("IRONDOOR_PUBLIC_URL", identity.Origin(u))
	return nil
}

// SetName takes the community's name.
func (p *Plan) SetName(name string) error {
	if _, err := (config.Settings{Name: name}).Resolve(); err != nil {
		return errors.New("the name must be one line of at most 60 characters")
	}
	p.file.Set("IRONDOOR_NAME", strings.TrimSpace(name))
	return nil
}

// SetFollow takes a game server's folder, or several as in IRONDOOR_FOLLOW.
func (p *Plan) SetFollow(text string) error {
	cfg, err := config.Settings{Follow: text}.Resolve()
	if err != nil {
		return err
	}
	var entries, notes []string
	for _, game := range cfg.Follow {
		more, err := p.examineGame(game.Folder)
		if err != nil {
			return err
		}
		entries, notes = append(entries, strings.TrimPrefix(game.Name+"="+game.Folder, "=")), append(notes, more...)
	}
	p.file.Set("IRONDOOR_FOLLOW", strings.Join(entries, ","))
	p.Notes, p.followChanged = append(p.Notes, notes...), len(entries) > 0
	return nil
}

// SetSite takes the address at which players open the map.
func (p *Plan) SetSite(text string) error {
	if text == "" {
		return nil
	}
	site, err := registry.CheckSiteURL(withScheme("https", text), p.PublicURL())
	if err == nil {
		p.Site, p.mapChanged = site, true
	}
	return err
}

// SetUpstream takes the address at which the map really runs, or only its port.
func (p *Plan) SetUpstream(text string) error {
	if text == "" {
		p.Upstream, p.mapChanged = "", p.Site != ""
		return nil
	}
	if strings.Trim(text, "0123456789") == "" {
		text = "127.0.0.1:" + text
	}
	u, err := registry.ParseOrigin(withScheme("http", text))
	switch {
	case err != nil:
		return fmt.Errorf("the address %w", err)
	case p.Site == "":
		return errors.New("an upstream needs a site: give --site too")
	}
	p.Upstream, p.mapChanged = identity.Origin(u), true
	return nil
}

// SetHTTPS says whether Irondoor gets certificates and serves HTTPS itself.
func (p *Plan) SetHTTPS(on bool) error {
	was := p.file.Values["IRONDOOR_HTTPS_LISTEN"] != ""
	if !on && was {
		p.file.Set("IRONDOOR_HTTPS_LISTEN", "")
		p.listenBehindProxy()
	}
	if !on || was {
		return nil
	}
	if _, err := (config.Settings{PublicURL: p.PublicURL(), HTTPSListen: ":443"}).Resolve(); err != nil {
		return errors.New("for HTTPS, the public URL must be https and a name of yours, such as https://auth.example.org")
	}
	public, _ := url.Parse(p.PublicURL()) // it has just been checked
	p.file.Set("IRONDOOR_HTTPS_LISTEN", net.JoinHostPort("", cmp.Or(public.Port(), "443")))
	p.file.Set("IRONDOOR_LISTEN", ":80")
	return nil
}
