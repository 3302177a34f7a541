package registry

import (
	"cmp"
	"context"
	"net/netip"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
)

// Anyone can send made-up cookies and tokens, so each address has only a few reads in
// progress. Its others wait behind those, and not in front of anyone else's. Nobody is
// turned away from the line: the server's limit on requests in progress bounds it.
const (
	readsPerAddress = 4
	readPatience    = 5 * time.Second
)

// Credential is what a request shows at a gate.
type Credential struct {
	Value  string
	Bearer bool // a token; otherwise the site's cookie
}

// Visitor is a player who may enter a site. It is shared between requests: do not change it.
type Visitor struct {
	*session.Caller
	Groups string // joined by commas
	site   *Site  // whose rules admitted them
}

type visitorKey struct {
	Credential
	serviceID string
}

// Admit accepts the site's cookie, a player token, or a token of the site's own service.
func (g *Gates) Admit(ctx context.Context, site *Site, c Credential, from netip.Addr) (*Visitor, error) {
	known, passedBefore := g.visitors.GetIfPresent(visitorKey{c, site.ID})
	if passedBefore { // so they do not wait behind strangers
		return g.confirm(ctx, site, c, known)
	}
	waiting, cancel := context.WithTimeout(ctx, readPatience)
	defer cancel()
	done, err := g.reads.Take(waiting, identity.Network(from))
	if err != nil {
		return nil, err
	}
	defer done()
	// A map sends many requests at once, and the first of them may have read for all by now.
	return g.Readmit(ctx, site, c)
}

// Readmit is Admit for a request that has passed already, and so waits in no line.
func (g *Gates) Readmit(ctx context.Context, site *Site, c Credential) (*Visitor, error) {
	known, _ := g.visitors.GetIfPresent(visitorKey{c, site.ID})
	return g.confirm(ctx, site, c, known)
}

// confirm reads nothing if the earlier answer, which may be nil, still holds.
func (g *Gates) confirm(ctx context.Context, site *Site, c Credential, earlier *Visitor) (*Visitor, error) {
	if earlier != nil && earlier.site == site {
		holds, err := g.Sessions.Holds(ctx, earlier.Caller)
		if err != nil {
			return nil, err
		}
		if holds {
			return earlier, nil
		}
	}
	key := visitorKey{c, site.ID}
	visitor, err := g.examine(ctx, site, c)
	if err == nil {
		key.Value = strings.Clone(key.Value) // it may be a slice of a large header
		g.visitors.Set(key, visitor)
	} else if identity.Is(err, identity.Unproven) || identity.Is(err, identity.Forbidden) {
		g.visitors.Invalidate(key)
	}
	return visitor, err
}

func (g *Gates) examine(ctx context.Context, site *Site, c Credential) (_ *Visitor, err error) {
	v := &Visitor{site: site}
	if !c.Bearer {
		v.Caller, err = g.Sessions.CheckCookie(ctx, site.ID, c.Value)
	} else if v.Caller, err = g.Sessions.Check(ctx, c.Value); err == nil && v.ServiceID != "" {
		err = v.RequireAudience(site.Slug, true)
	}
	if err != nil {
		return nil, err
	}
	if err := g.Refuse(ctx, site, v.Player.ID); err != nil {
		return nil, err
	}
	groups, err := g.DB.GroupsOf(ctx, v.Player.ID)
	if err != nil {
		return nil, err
	}
	v.Groups = strings.Join(groups, ",")
	return v, nil
}

// Refuse returns an error unless a player may enter a site.
func (g *Gates) Refuse(ctx context.Context, site *Site, player identity.UUID) error {
	return cmp.Or(RefuseFlow(site.Service, identity.FlowGate), RefusePlayer(ctx, g.DB.Reader, site.Service, player))
}
