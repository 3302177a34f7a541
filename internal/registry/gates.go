package registry

import (
	"context"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"irondoor/internal/identity"
	"irondoor/internal/limit"
	"irondoor/internal/store"
)

// Gates knows the sites behind a gate, and decides who passes. Call [NewGates], and
// keep [Gates.KeepFresh] running. It is safe for concurrent use.
type Gates struct {
	*Registry
	origin   string
	table    atomic.Pointer[siteTable]
	loading  sync.Mutex
	visitors *otter.Cache[visitorKey, *Visitor]
	reads    *limit.Turns[netip.Addr]
}

// Site is a service with a gate, as it was at one moment. Do not change it.
type Site struct {
	identity.Service
	Upstream *url.URL // nil unless Irondoor is the proxy
}

type siteTable struct {
	revision       uint32
	bySlug, byHost map[string]*Site
}

// NewGates reads the sites. It remembers up to size visitors.
func NewGates(ctx context.Context, g *Registry, origin string, size int) (*Gates, error) {
	gates := &Gates{
		Registry: g, origin: origin, reads: limit.NewTurns[netip.Addr](readsPerAddress, limit.AnyNumber),
		visitors: otter.Must(&otter.Options[visitorKey, *Visitor]{MaximumSize: size}),
	}
	_, err := gates.current(ctx)
	return gates, err
}

// current returns the sites, and reads them again if any has changed.
func (g *Gates) current(ctx context.Context) (*siteTable, error) {
	revision := g.Sessions.Revision(store.AnySite)
	if t := g.table.Load(); t != nil && t.revision == revision {
		return t, nil
	}
	g.loading.Lock()
	defer g.loading.Unlock()
	revision = g.Sessions.Revision(store.AnySite)
	if t := g.table.Load(); t != nil && t.revision == revision {
		return t, nil
	}
	services, err := g.DB.Reserved().Sites(context.WithoutCancel(ctx))
	if err != nil {
		return nil, err
	}
	t := &siteTable{revision, map[string]*Site{}, map[string]*Site{}}
	for _, s := range services {
		if _, err := CheckSiteURL(s.SiteURL, g.origin); err != nil {
			continue // the public URL has moved onto its host, which doctor reports
		}
		site := &Site{Service: s}
		if s.UpstreamURL != "" {
			site.Upstream, _ = url.Parse(s.UpstreamURL) // it was checked when it was stored
		}
		t.bySlug[s.Slug], t.byHost[identity.HostOf(s.SiteURL)] = site, site
	}
	g.table.Store(t)
	return t, nil
}

// KeepFresh lets [Gates.AtHost] follow changes, until ctx ends.
func (g *Gates) KeepFresh(ctx context.Context) {
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			_, _ = g.current(ctx) // the sessions' watcher reports a lost database
		case <-ctx.Done():
			return
		}
	}
}

// Refresh is for a caller who has just changed a site, and cannot wait for KeepFresh.
func (g *Gates) Refresh(ctx context.Context) error {
	g.Sessions.CatchUp(ctx)
	_, err := g.current(ctx)
	return err
}

// AtHost returns the site that a Host header names, or nil. It never waits, since
// every request asks, so its answer may be a moment old.
func (g *Gates) AtHost(host string) *Site {
	sites := g.table.Load().byHost
	if site := sites[host]; site != nil || len(sites) == 0 {
		return site
	}
	host = strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(host), ":443"), ":80")
	return sites[strings.TrimSuffix(strings.Replace(host, ".:", ":", 1), ".")]
}

// Site returns a slug's site as it is now.
func (g *Gates) Site(ctx context.Context, slug string) (*Site, error) {
	g.Sessions.CatchUpIfOverdue(ctx, g.Now()) // the visitor's check would too, but only once the site is chosen
	t, err := g.current(ctx)
	if err == nil && t.bySlug[slug] == nil { // the shell may have added it a moment ago
		g.Sessions.CatchUp(ctx)
		t, err = g.current(ctx)
	}
	if err != nil {
		return nil, err
	}
	if site := t.bySlug[slug]; site != nil {
		return site, nil
	}
	return nil, identity.Errorf(identity.NotFound, "unknown_service", "There is no such site here.")
}

// Has reports whether a slug is a site's. Like AtHost, it may be a moment old.
func (g *Gates) Has(slug string) bool { return g.table.Load().bySlug[slug] != nil }

// All returns every site, in no order. Like AtHost, it may be a moment old.
func (g *Gates) All() []*Site { return slices.Collect(maps.Values(g.table.Load().bySlug)) }
