package registry

import (
	"cmp"
	"context"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

const gateCodeLife = 2 * time.Minute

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
func (g *Gates) Admit(ctx context.Context, site *Site, c Credential) (*Visitor, error) {
	key := visitorKey{c, site.ID}
	known, ok := g.visitors.GetIfPresent(key)
	if ok && known.site == site {
		if holds, err := g.Sessions.Holds(ctx, known.Caller); holds {
			return known, nil
		} else if err != nil {
			return nil, err
		}
	}
	if !ok { // a visitor who has passed before does not wait behind strangers
		waiting, cancel := context.WithTimeout(ctx, 5*time.Second)
		defer cancel()
		done, err := g.reads.Take(waiting, site.ID)
		if err != nil {
			return nil, err
		}
		defer done()
	}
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

// gateCode is what a code on its way from Dash to a site holds.
type gateCode struct {
	Player  identity.UUID   `json:"player"`
	SignIn  string          `json:"signIn"`
	Browser identity.Client `json:"browser"`
}

// Tie is what may be shown of the secret that a site has given a browser.
func Tie(secret string) string { return identity.Digest("gate tie", secret) }

// gateCodeID makes a code worthless at another site, and in another browser.
func gateCodeID(site *Site, tie, code string) string {
	return identity.Digest("gate code", site.ID, site.SiteURL, tie, code)
}

// IssueCode returns the code that carries a sign-in from Dash to a site.
func (g *Gates) IssueCode(ctx context.Context, site *Site, caller *session.Caller, tie string, browser identity.Client) (string, error) {
	if err := g.Refuse(ctx, site, caller.Player.ID); err != nil {
		return "", err
	}
	code, player := identity.NewSecret(), caller.Player.ID
	return code, g.DB.WriteAtService(ctx, player, site.ID, func(ctx context.Context, tx *store.Tx) error {
		return store.PutTicket(ctx, tx, gateCodeID(site, tie, code), player, gateCode{player, caller.SessionID, browser}, g.Now().Add(gateCodeLife))
	})
}

// RedeemCode spends a code in the browser that holds one of the secrets, and returns
// the site's cookie with the time for which it lasts.
func (g *Gates) RedeemCode(ctx context.Context, site *Site, code string, secrets []string) (cookie string, life time.Duration, err error) {
	unknown := identity.Errorf(identity.Invalid, "invalid_code",
		"This sign-in has expired, was used already, or was started in another browser. Start again, with cookies allowed.")
	for _, secret := range secrets {
		id := gateCodeID(site, Tie(secret), code)
		c, found, err := store.PeekTicket[gateCode](ctx, g.DB.Reader, id, g.Now())
		if err != nil {
			return "", 0, err
		} else if !found {
			continue
		}
		cookie = identity.NewSecret()
		lease, err := g.Sessions.Grant(ctx, session.Granting{
			Player: c.Player, SignIn: c.SignIn, Service: site.Service, Flow: identity.FlowGate, Client: c.Browser, Cookie: cookie,
			Decide: func(ctx context.Context, tx *store.Tx, _ identity.Session) error {
				if _, taken, err := store.TakeTicket[gateCode](ctx, tx, id, g.Now()); !taken {
					return cmp.Or[error](err, unknown)
				}
				return Admit(ctx, tx, Request{Service: site.Service, Flow: identity.FlowGate}, c.Player)
			},
		})
		return cookie, lease.ExpiresAt.Sub(g.Now()), err
	}
	return "", 0, unknown
}
