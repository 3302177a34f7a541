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
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/token/keys"
)

// Slug is that of the site that setup registers.
const Slug = "map"

// Plan is the settings as they will be.
type Plan struct {
	Place
	// First says that nothing is set up yet, so the defaults for a community are added.
	First bool
	// Site and Upstream are the map's, as they will be. They are empty without one.
	Site, Upstream string
	// Admits and Denies are the map's groups, if [Plan.Apply] has set them.
	Admits, Denies []string
	// Notes tell the owner what they might not expect.
	Notes []string

	file                *config.EnvFile
	before              map[string]string // the file's values
	storedURL           string
	hasKeys, mapChanged bool
	hasMap              bool
	otherSites          []identity.Service
}

// Open reads the settings file at path, which need not exist, and its database.
// An empty path means the package's file, or else irondoor.env.
func Open(ctx context.Context, path string) (*Plan, error) {
	place, err := locate(path)
	if err != nil {
		return nil, err
	}
	// The commands that setup prints name this path, and they must be fit to paste.
	if err := config.CheckLine(place.Path); err != nil {
		return nil, fmt.Errorf("the path %q %w: name another file with --env-file", place.Path, err)
	}
	if _, err := os.Stat(filepath.Dir(place.Path)); err != nil {
		return nil, fmt.Errorf("cannot use the folder %s: %w", filepath.Dir(place.Path), errors.Unwrap(err))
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
	p.before, p.First = maps.Clone(p.file.Values), p.file.Values["IRONDOOR_PUBLIC_URL"] == ""
	if p.First && !p.Packaged && !p.inFile("IRONDOOR_DATABASE") && p.Value("IRONDOOR_DATABASE_FILE") == "" {
		beside := filepath.Join(filepath.Dir(p.Path), "irondoor.db")
		database := cmp.Or(strings.TrimSpace(os.Getenv("IRONDOOR_DATABASE")), beside)
		if full, err := filepath.Abs(database); err == nil && !strings.Contains(database, "://") {
			database = full // so that every command finds it from any folder
		}
		if err := p.file.Set("IRONDOOR_DATABASE", database); err != nil {
			return nil, err
		}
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
		} else {
			p.otherSites = append(p.otherSites, s)
		}
	}
	// Someone who began by hand, and never started the server, still needs the rest.
	p.First = p.First || p.Packaged && found.Format == 0
	return nil
}

// Value returns a setting as the server will see it. The environment wins over the file.
func (p *Plan) Value(name string) string {
	if value, wins := config.FromEnvironment(name); wins {
		return value
	}
	return p.file.Values[name]
}

// inFile reports whether the file has a secret in either of its forms, even if the environment hides it.
func (p *Plan) inFile(name string) bool {
	return p.file.Values[name] != "" || p.file.Values[name+"_FILE"] != ""
}

// HasRun reports whether a server has ever started on the database.
func (p *Plan) HasRun() bool { return p.storedURL != "" }

// PublicURL is the one in force, or "".
func (p *Plan) PublicURL() string {
	return cmp.Or(p.file.Values["IRONDOOR_PUBLIC_URL"], strings.TrimSpace(p.Value("IRONDOOR_PUBLIC_URL")), p.storedURL)
}
