package registry

import (
	"context"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

// This file carries a sign-in from Dash to a site, with a single-use code.

const gateCodeLife = 2 * time.Minute

// MaxUnusedCodes is how many codes of one kind a player may have that no site has redeemed.
const MaxUnusedCodes = 500

// TooManyCodes refuses a player who has MaxUnusedCodes, which all end within wait.
func TooManyCodes(wait time.Duration) error {
	return identity.Errorf(identity.Throttled, "too_many_sessions",
		"You have started too many sign-ins that no site has finished. Wait two minutes, then try again.").After(wait)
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
	player := caller.Player.ID
	if err := g.Refuse(ctx, site, player); err != nil {
		return "", err
	}
	code := identity.NewSecret()
	return code, g.DB.WriteAtService(ctx, player, site.ID, func(ctx context.Context, tx *store.Tx) error {
		// Their few game codes count too, since both are tickets in their name.
		stored, err := tx.KeepLiveTickets(ctx, player, g.Now())
		if err != nil {
			return err
		}
		if stored >= MaxUnusedCodes {
			return TooManyCodes(gateCodeLife)
		}
		value := gateCode{player, caller.SessionID, browser}
		return store.PutTicket(ctx, tx, gateCodeID(site, tie, code), player, value, g.Now().Add(gateCodeLife))
	})
}

// Return is a browser that comes back to a site with a code.
type Return struct {
	Code    string
	Secrets []string // of its ties, one of which must be the code's
	Holding *Visitor // whom its cookie admits already, or nil
}

// SiteCookie opens a site. The zero value means that the browser keeps the one it has.
type SiteCookie struct {
	Value string
	Life  time.Duration
}

func errUnknownGateCode() error {
	return identity.Errorf(identity.Invalid, "invalid_code",
		"This sign-in has expired, was used already, or was started in another browser. Start again, with cookies allowed.")
}

// RedeemCode spends a code in the browser that it is tied to.
func (g *Gates) RedeemCode(ctx context.Context, site *Site, r Return) (SiteCookie, error) {
	for _, secret := range r.Secrets {
		id := gateCodeID(site, Tie(secret), r.Code)
		code, found, err := store.PeekTicket[gateCode](ctx, g.DB.Reader, id, g.Now())
		if err != nil {
			return SiteCookie{}, err
		}
		if found {
			return g.redeem(ctx, site, id, code, r.Holding)
		}
	}
	return SiteCookie{}, errUnknownGateCode()
}

// redeem opens no second session for a browser that has one from the same sign-in.
// Another page could otherwise use up the player's sessions for the day.
func (g *Gates) redeem(ctx context.Context, site *Site, id string, code gateCode, holding *Visitor) (SiteCookie, error) {
	spend := func(ctx context.Context, tx *store.Tx) error { return g.spendCode(ctx, tx, id) }
	if holding != nil {
		held, live, err := g.DB.LiveSession(ctx, holding.SessionID, g.Now())
		if err != nil {
			return SiteCookie{}, err
		}
		if live && held.SignInID == code.SignIn {
			return SiteCookie{}, g.DB.WriteAtService(ctx, code.Player, site.ID, spend)
		}
	}
	cookie := identity.NewSecret()
	lease, err := g.Sessions.Grant(ctx, session.Granting{
		Player: code.Player, SignIn: code.SignIn, Service: site.Service, Flow: identity.FlowGate, Client: code.Browser, Cookie: cookie,
		Decide: func(ctx context.Context, tx *store.Tx, _ identity.Session) error {
			if err := spend(ctx, tx); err != nil {
				return err
			}
			return Admit(ctx, tx, Request{Service: site.Service, Flow: identity.FlowGate}, code.Player)
		},
	})
	if err != nil {
		return SiteCookie{}, err
	}
	return SiteCookie{cookie, lease.ExpiresAt.Sub(g.Now())}, nil
}

func (g *Gates) spendCode(ctx context.Context, tx *store.Tx, id string) error {
	_, taken, err := store.TakeTicket[gateCode](ctx, tx, id, g.Now())
	if err != nil {
		return err
	}
	if !taken {
		return errUnknownGateCode()
	}
	return nil
}
