package gate

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// How many requests may be on their way through the proxy, each by its weight. They stay
// below the server's own limits, so that sign-in works beside a site that hangs.
const (
	maxOpen          = 8000
	maxOpenPerSite   = 4000
	maxOpenPerPlayer = 256 // at one site
)

const (
	watchInterval = 500 * time.Millisecond
	// At a shutdown, requests get this long. A stream would never finish.
	drainTime = 3 * time.Second
)

type playerAtSite struct {
	site   *siteState
	player identity.UUID // empty for the site's total
}

type openRequests struct {
	mu     sync.Mutex
	all    map[*openRequest]struct{}
	total  int
	counts map[playerAtSite]int
}

func (o *openRequest) keys() [2]playerAtSite {
	return [2]playerAtSite{{site: o.state}, {o.state, o.visitor.Player.ID}}
}

// playersLimit keeps half of a player's requests from other pages, for the site's own.
func (o *openRequest) playersLimit() int {
	if o.forOtherPage {
		return maxOpenPerPlayer / 2
	}
	return maxOpenPerPlayer
}

func (r *openRequests) add(o *openRequest, limitPlayers bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	keys := o.keys()
	switch {
	case limitPlayers && r.counts[keys[1]]+o.weight > o.playersLimit():
		return identity.Errorf(identity.Throttled, "too_many_requests", "You have too many requests open at this site. Close some of its tabs.").After(time.Second)
	case r.counts[keys[0]]+o.weight > maxOpenPerSite || r.total+o.weight > maxOpen:
		return identity.Errorf(identity.Unavailable, "overloaded", "This site has too much to do. Try again shortly.").After(2 * time.Second)
	case r.all == nil:
		r.all, r.counts = map[*openRequest]struct{}{}, map[playerAtSite]int{}
	}
	r.all[o] = struct{}{}
	r.total += o.weight
	r.counts[keys[0]] += o.weight
	r.counts[keys[1]] += o.weight
	return nil
}

func (r *openRequests) remove(o *openRequest) {
	o.finish()
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.all, o)
	r.total -= o.weight
	for _, key := range o.keys() {
		r.counts[key] -= o.weight
		if r.counts[key] == 0 {
			delete(r.counts, key)
		}
	}
}

func (r *openRequests) list() []*openRequest {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Keys(r.all))
}

// Watch cuts the streams, sockets and downloads of those who may no longer enter,
// until ctx ends. While nothing changes, it reads only memory.
func (g *Gate) Watch(ctx context.Context) {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			g.cutAll()
			g.transports.closeIdle()
			return
		}
		g.cutShutOut(ctx)
	}
}

// cutShutOut asks once for each visitor, however many requests they have open.
func (g *Gate) cutShutOut(ctx context.Context) {
	type visit struct {
		site  *registry.Site
		shown registry.Credential
	}
	admissions := map[visit]*admission{}
	for _, o := range g.open.list() {
		v := visit{o.site, o.shown}
		now, asked := admissions[v]
		if !asked {
			now = g.readmit(ctx, o)
			admissions[v] = now
		}
		if now == nil || o.hasLostOrigin(now.site) || o.hasLostGroup(now.visitor) {
			o.startCut()
		}
	}
}

// admission is a request's site and visitor as they are now.
type admission struct {
	site    *registry.Site
	visitor *registry.Visitor
}

// readmit returns nil if the request's visitor would not pass again.
func (g *Gate) readmit(ctx context.Context, o *openRequest) *admission {
	site, err := g.gates.Site(ctx, o.site.Slug)
	if err != nil {
		return nil
	}
	if !sameUpstream(site, o.site) {
		return nil
	}
	visitor, err := g.gates.Readmit(ctx, site, o.shown)
	if err != nil {
		return nil
	}
	return &admission{site, visitor}
}

func sameUpstream(a, b *registry.Site) bool {
	sameSite := a.ID == b.ID && a.SiteURL == b.SiteURL // whose host can choose among an upstream's virtual ones
	return sameSite && a.UpstreamURL == b.UpstreamURL && a.UpstreamFingerprint == b.UpstreamFingerprint
}

// Drain is for the start of a shutdown.
func (g *Gate) Drain() { time.AfterFunc(drainTime, g.cutAll) }

func (g *Gate) cutAll() {
	for _, o := range g.open.list() {
		o.startCut()
	}
}
