package registry

import (
	"cmp"
	"context"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

// Request is a service's wish to know a player, whose redirect has been matched.
type Request struct {
	Service  identity.Service
	Flow     identity.Flow
	Redirect string // empty in the device flow
	Scopes   identity.Scopes
	// Unprompted is set where another page may have sent the browser, with no act of the player's.
	Unprompted bool

	unasked bool // the player gives no consent
}

// Find returns the service of a slug, to anyone.
func (g *Registry) Find(ctx context.Context, slug string) (identity.Service, error) {
	s, found, err := g.DB.Service(ctx, slug)
	if err == nil && !found {
		err = errUnknown(slug)
	}
	return s, err
}

// Match returns the service if redirect is one of its own. Only then may a
// browser be sent there, be it with an error.
func (g *Registry) Match(ctx context.Context, slug, redirect string) (identity.Service, error) {
	s, err := g.Find(ctx, slug)
	switch {
	case err != nil:
		return s, err
	case s.Disabled:
		return s, errDisabled(s)
	case !matches(s.RedirectURLs, redirect):
		return s, identity.Errorf(identity.Invalid, "invalid_redirect",
			"The redirect URL is not one that %s has registered. It must match exactly, apart from the port on loopback.", s.Name)
	}
	return s, nil
}

// Exchange checks the start of the fragment flow, which asks for all of a
// service's permissions.
func (g *Registry) Exchange(ctx context.Context, slug, redirect string) (Request, error) {
	switch {
	case slug == "":
		return Request{}, identity.BadRequest("The parameter service is required.")
	case redirect == "":
		return Request{}, identity.BadRequest("The parameter redirect is required.")
	}
	s, err := g.Match(ctx, slug, redirect)
	if err != nil {
		return Request{}, err
	}
	req := Request{Service: s, Flow: identity.FlowFragment, Redirect: redirect, Scopes: g.Catalogue.StillOffered(s.Permissions)}
	return req, RefuseFlow(s, identity.FlowFragment)
}

func errDisabled(s identity.Service) error {
	return identity.Errorf(identity.Forbidden, "service_disabled", "The admins of this server have disabled %s.", s.Name)
}

// RefuseFlow returns an error unless the service can start a flow.
func RefuseFlow(s identity.Service, flow identity.Flow) error {
	if s.Disabled {
		return errDisabled(s)
	}
	if s.Uses(flow) {
		return nil
	}
	return identity.Errorf(identity.Forbidden, "flow_not_allowed", "The %s flow is switched off for %s. Its owner can add it to the service's flows.", flow, s.Name)
}

// admit checks a player's right to a service as it is now.
func admit(ctx context.Context, r store.Reader, req Request, player identity.UUID) error {
	s, found, err := r.Service(ctx, req.Service.Slug)
	switch {
	case err != nil:
		return err
	case !found || s.ID != req.Service.ID:
		return errUnknown(req.Service.Slug)
	case s.Disabled:
		return errDisabled(s)
	case !s.Permissions.Covers(req.Scopes.Without(identity.OpenIDScopes()...)),
		req.Redirect != "" && !matches(s.RedirectURLs, req.Redirect),
		req.unasked && s.Level != identity.LevelOriginal:
		return identity.Errorf(identity.Forbidden, "insufficient_scope", "The settings of %s have changed. Start again.", s.Name)
	}
	return cmp.Or(RefusePlayer(ctx, r, s, player), RefuseFlow(s, req.Flow))
}

// Admit checks a player's right to a service for a write, which no change to
// the service can then overtake.
func Admit(ctx context.Context, tx *store.Tx, req Request, player identity.UUID) error {
	if err := tx.HoldService(ctx, req.Service.Slug); err != nil {
		return err
	}
	if err := admit(ctx, tx.Reader, req, player); err != nil || req.Service.OwnerID == "" || req.Service.OwnerID == player {
		return err
	}
	return tx.VisitSlug(ctx, req.Service.Slug)
}

// refuseEscalation keeps a token from buying more than it holds.
func (g *Registry) refuseEscalation(caller *session.Caller, req Request) error {
	if lacking := req.Scopes.Without(g.Catalogue.BuiltIn()...).Without(caller.Scopes...); len(lacking) > 0 {
		return identity.Errorf(identity.Forbidden, "insufficient_scope",
			"%s needs the scopes %s, which this sign-in lacks. Sign in again, with them.", req.Service.Name, lacking)
	}
	return nil
}

// Consented checks that the player may use the service, and reports whether an
// earlier consent covers the request.
func (g *Registry) Consented(ctx context.Context, caller *session.Caller, req Request) (bool, error) {
	if err := cmp.Or(g.refuseEscalation(caller, req), admit(ctx, g.DB.Reader, req, caller.Player.ID)); err != nil {
		return false, err
	}
	// Any program on the player's machine can pose as these (RFC 8252 §8.6).
	if _, loopback := withoutLoopbackPort(req.Redirect); loopback || req.Service.Public || req.Flow == identity.FlowDevice {
		return false, nil
	}
	// Or claim an app's scheme, and in the fragment flow no secret would stop it.
	if _, err := identity.ParseWebURL(req.Redirect); err != nil && req.Flow == identity.FlowFragment {
		return false, nil
	}
	if req.Unprompted {
		halfUsed, err := g.HasUsedHalf(ctx, caller.Player.ID)
		if err != nil {
			return false, err
		}
		if halfUsed {
			return false, nil
		}
	}
	granted, found, err := g.DB.GrantedScopes(ctx, caller.Player.ID, req.Service.ID)
	return found && granted.Covers(req.Scopes), err
}

// HasUsedHalf reports whether half of a player's unused codes, or of the day's sessions, are taken. The
// rest are kept for the player's own clicks, since any page can repeat a sign-in a thousand times.
func (g *Registry) HasUsedHalf(ctx context.Context, player identity.UUID) (bool, error) {
	used, limit, err := session.BrowserQuota(ctx, g.DB.Reader, player, g.Now())
	if err != nil {
		return false, err
	}
	sessionsLeft := int(limit/2 - used)
	if sessionsLeft <= 0 {
		return true, nil
	}
	// Each unused code can still become a session.
	return g.DB.HasUnusedCodes(ctx, player, g.Now(), min(sessionsLeft, MaxUnusedCodes/2))
}

// Issue ends the fragment flow with a service token. A token with
// account:manage speaks for the player, and records their consent. Any other,
// such as a mod's, has not asked them, so it serves only the operator's own services.
func (g *Registry) Issue(ctx context.Context, caller *session.Caller, req Request, from identity.Client) (session.Issued, error) {
	if err := cmp.Or(caller.RequirePlayerToken(), g.refuseEscalation(caller, req)); err != nil {
		return session.Issued{}, err
	}
	consents := caller.Scopes.Has(identity.ScopeAccountManage)
	if req.unasked = !consents; req.unasked && req.Service.Level != identity.LevelOriginal {
		return session.Issued{}, identity.Errorf(identity.Forbidden, "consent_required",
			"Only the player can allow %s, on the consent page. Send them to /v1/auth/service/exchange.", req.Service.Name)
	}
	lease, err := g.Sessions.Grant(ctx, session.Granting{
		Player: caller.Player.ID, SignIn: caller.SessionID, Service: req.Service, Flow: req.Flow, Scopes: req.Scopes, Client: from,
		Tied: !consents, Life: session.TokenLife, TokenLife: session.TokenLife,
		Decide: func(ctx context.Context, tx *store.Tx, _ identity.Session) error {
			if err := Admit(ctx, tx, req, caller.Player.ID); err != nil || !consents {
				return err
			}
			return tx.AddGrant(ctx, caller.Player.ID, req.Service.ID, req.Scopes, g.Now())
		},
	})
	if err != nil {
		return session.Issued{}, err
	}
	return g.Sessions.Mint(lease, lease.Scopes)
}

// Withdraw takes a consent back, and ends the player's sessions at the service.
func (g *Registry) Withdraw(ctx context.Context, player identity.UUID, slug string) error {
	s, err := g.Find(ctx, slug)
	if err != nil {
		return err
	}
	return g.DB.InTurn(ctx, player, store.Ending, func() error {
		if has, err := g.DB.HasGrant(ctx, player, s.ID, g.Now()); !has {
			return cmp.Or[error](err, identity.Errorf(identity.NotFound, "not_found", "You have given no consent to %s.", s.Name))
		}
		return g.DB.EndingPlayer(ctx, player, s.ID, g.Now, func(ctx context.Context, tx *store.Tx, _ int64) error {
			return tx.WithdrawGrant(ctx, player, s.ID, g.Now())
		})
	})
}
