package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// RefuseChange returns an error unless an actor who manages a service may also change or delete it.
func (g *Registry) RefuseChange(by identity.Actor, s identity.Service) error {
	if by.Admin || !g.belongsToAdmins(s) {
		return nil
	}
	return identity.Errorf(identity.Forbidden, "admin_required",
		"Only an admin can change or delete this service, since it has a site behind the gate, or was set up with an admin's powers.")
}

// belongsToAdmins reports whether a service is the operator's to change or delete, whoever owns it.
// Otherwise an owner whose powers have ended could undo or exploit what they set up with them.
func (g *Registry) belongsToAdmins(s identity.Service) bool {
	if s.SiteURL != "" {
		return true
	}
	hasGroups := len(s.AllowedGroups) > 0 || len(s.DeniedGroups) > 0
	// An ordinary owner can have these too: from an admin, or from before the slug was reserved.
	tookPowers := hasGroups || s.Level == identity.LevelOriginal || g.reserved(s.Slug)
	return s.OwnerWasAdmin && tookPowers
}

// noteAdminOwner remembers that a service's owner acts on it as an admin.
func noteAdminOwner(by identity.Actor, s *identity.Service) {
	if by.Admin && by.ID != "" && by.ID == s.OwnerID {
		s.OwnerWasAdmin = true
	}
}

// change runs work on a service that the actor may change, while nothing else touches
// it. First, prepare may refuse, or do slow work that needs no lock.
func (g *Registry) change(ctx context.Context, by identity.Actor, slug string, prepare func(identity.Service) error,
	work func(context.Context, *store.Tx, *Saved) error,
) (saved Saved, err error) {
	err = g.DB.InTurn(ctx, by.ID, store.Editing, func() error {
		s, found, err := g.DB.ManagedService(ctx, by, slug)
		if !found {
			return cmp.Or(err, errUnknown(slug))
		}
		if err := prepare(s); err != nil {
			return err
		}
		sessions, err := g.DB.CountServiceSessions(context.WithoutCancel(ctx), s.ID)
		if err != nil {
			return err
		}
		return g.DB.WriteMany(ctx, sessions, func(ctx context.Context, tx *store.Tx) error {
			if err := tx.LockService(ctx, slug); err != nil {
				return err
			}
			if saved.Service, err = managed(ctx, tx.Reader, by, slug); err != nil {
				return err
			}
			if err := g.RefuseChange(by, saved.Service); err != nil {
				return err
			}
			noteAdminOwner(by, &saved.Service)
			return work(ctx, tx, &saved)
		})
	})
	return saved, err
}

// Update changes the fields that the draft has, and ends the sessions that the
// service would no longer open.
func (g *Registry) Update(ctx context.Context, by identity.Actor, slug string, d Draft) (Saved, error) {
	prepare := func(s identity.Service) error {
		if err := cmp.Or(g.refuseBusyPlayer(ctx, by), g.apply(by, d, &s)); err != nil || !s.Disabled {
			return err
		}
		return g.DB.EndServiceAhead(ctx, s.ID, g.Now)
	}
	return g.change(ctx, by, slug, prepare, func(ctx context.Context, tx *store.Tx, s *Saved) error {
		before := s.Service
		if err := g.apply(by, d, &s.Service); err != nil {
			return err
		}
		// The badge vouches for a name at an address.
		if by.ID != "" && by.ID == s.OwnerID && (s.Name != before.Name || !slices.Equal(s.RedirectURLs, before.RedirectURLs) ||
			!slices.Equal(s.LogoutRedirectURLs, before.LogoutRedirectURLs)) {
			s.Level = identity.LevelUnverified
		}
		if err := cmp.Or(requireGroups(ctx, tx, s.Service), claimSite(ctx, tx, before, s.Service)); err != nil {
			return err
		}
		s.settleSecret()
		if err := tx.PutService(ctx, s.Service); err != nil {
			return err
		}
		if !slices.Equal(s.AllowedPlayers, before.AllowedPlayers) {
			if err := tx.SetAllowedPlayers(ctx, s.ID, s.AllowedPlayers); err != nil {
				return err
			}
		}
		if s.BackchannelURL != before.BackchannelURL {
			if err := tx.RedirectNotices(ctx, s.Slug, s.BackchannelURL); err != nil {
				return err
			}
		}
		if err := g.endShutOut(ctx, tx, before, s.Service); err != nil {
			return err
		}
		return g.auditUpdate(ctx, tx, by, before, s.Service)
	})
}

// endShutOut ends the sessions that rest on something that a change took away.
func (g *Registry) endShutOut(ctx context.Context, tx *store.Tx, before, after identity.Service) error {
	id, now := after.ID, g.Now()
	if after.Disabled {
		return tx.EndServiceSessions(ctx, id, now)
	}
	for _, scope := range before.Permissions.Without(after.Permissions...) {
		if err := tx.EndSessionsHolding(ctx, id, scope, now); err != nil {
			return err
		}
	}
	lost := slices.DeleteFunc(slices.Clone(before.Flows), after.Uses)
	if before.SiteURL != "" && before.SiteURL != after.SiteURL {
		lost = append(lost, identity.FlowGate)
	}
	for _, flow := range lost {
		if err := tx.EndSessionsOfFlow(ctx, id, flow, now); err != nil {
			return err
		}
	}
	if before.Level == identity.LevelOriginal && after.Level != identity.LevelOriginal {
		if err := tx.EndTiedSessions(ctx, id, now); err != nil {
			return err
		}
	}
	if !sameAccess(before, after) {
		return EndRefused(ctx, tx, after, now)
	}
	return nil
}

func (g *Registry) auditUpdate(ctx context.Context, tx *store.Tx, by identity.Actor, before, after identity.Service) error {
	if before.Disabled != after.Disabled {
		action := identity.ServiceEnabled
		if after.Disabled {
			action = identity.ServiceDisabled
		}
		if err := g.audit(ctx, tx, by, action, after, ""); err != nil {
			return err
		}
	}
	var changes []string
	note := func(field string, same bool, now string) {
		if !same {
			changes = append(changes, field+": "+identity.Clip(now, 300))
		}
	}
	note("name", before.Name == after.Name, after.Name)
	note("description", before.Description == after.Description, after.Description)
	note("redirectUrls", slices.Equal(before.RedirectURLs, after.RedirectURLs), fmt.Sprint(after.RedirectURLs))
	note("permissions", slices.Equal(before.Permissions, after.Permissions), "["+after.Permissions.String()+"]")
	note("flows", slices.Equal(before.Flows, after.Flows), fmt.Sprint(after.Flows))
	note("public", before.Public == after.Public, fmt.Sprint(after.Public))
	note("access", before.Access == after.Access, string(after.Access))
	note("allowedPlayers", slices.Equal(before.AllowedPlayers, after.AllowedPlayers), fmt.Sprint(len(after.AllowedPlayers), " listed"))
	note("allowedGroups", slices.Equal(before.AllowedGroups, after.AllowedGroups), fmt.Sprint(after.AllowedGroups))
	note("deniedGroups", slices.Equal(before.DeniedGroups, after.DeniedGroups), fmt.Sprint(after.DeniedGroups))
	note("siteUrl", before.SiteURL == after.SiteURL, after.SiteURL)
	note("upstreamUrl", before.UpstreamURL == after.UpstreamURL, after.UpstreamURL)
	note("upstreamFingerprint", before.UpstreamFingerprint == after.UpstreamFingerprint, after.UpstreamFingerprint)
	note("allowedOrigins", slices.Equal(before.AllowedOrigins, after.AllowedOrigins), fmt.Sprint(after.AllowedOrigins))
	note("postLogoutRedirectUrls", slices.Equal(before.LogoutRedirectURLs, after.LogoutRedirectURLs), fmt.Sprint(after.LogoutRedirectURLs))
	note("backchannelLogoutUrl", before.BackchannelURL == after.BackchannelURL, after.BackchannelURL)
	note("allowInsecureRedirect", before.InsecureRedirects == after.InsecureRedirects, fmt.Sprint(after.InsecureRedirects))
	note("trustPlaceholderEmail", before.TrustEmail == after.TrustEmail, fmt.Sprint(after.TrustEmail))
	note("verificationLevel", before.Level == after.Level, string(after.Level))
	if len(changes) == 0 {
		return nil
	}
	return g.audit(ctx, tx, by, identity.ServiceChanged, after, strings.Join(changes, "; "))
}

// NewSecret replaces a service's secret. The old one stops working at once.
func (g *Registry) NewSecret(ctx context.Context, by identity.Actor, slug string) (Saved, error) {
	prepare := func(identity.Service) error { return g.refuseBusyPlayer(ctx, by) }
	return g.change(ctx, by, slug, prepare, func(ctx context.Context, tx *store.Tx, s *Saved) error {
		if s.Public {
			return identity.BadRequest("A public service has no secret.")
		}
		s.SecretHash = ""
		s.settleSecret()
		if err := tx.PutService(ctx, s.Service); err != nil {
			return err
		}
		return g.audit(ctx, tx, by, identity.ServiceRekeyed, s.Service, "")
	})
}

// Verify sets how far the operator vouches for a service.
func (g *Registry) Verify(ctx context.Context, by identity.Actor, slug string, level identity.Level) (Saved, error) {
	if err := by.RequireAdmin(); err != nil {
		return Saved{}, err
	}
	if level != identity.LevelUnverified && level != identity.LevelVerified && level != identity.LevelOriginal {
		return Saved{}, identity.BadRequest("The field verificationLevel must be unverified, verified or original.")
	}
	return g.change(ctx, by, slug, func(identity.Service) error { return nil }, func(ctx context.Context, tx *store.Tx, s *Saved) error {
		before := s.Service
		s.Level = level
		if err := tx.PutService(ctx, s.Service); err != nil {
			return err
		}
		if err := g.endShutOut(ctx, tx, before, s.Service); err != nil {
			return err
		}
		return g.audit(ctx, tx, by, identity.ServiceVerified, s.Service, string(level))
	})
}

// Delete removes a service and ends its sessions. If anyone but its owner signed
// in to it, no other player gets its slug.
func (g *Registry) Delete(ctx context.Context, by identity.Actor, slug string) error {
	prepare := func(s identity.Service) error {
		if err := g.RefuseChange(by, s); err != nil { // or a refused deletion would sign players out
			return err
		}
		return g.DB.EndServiceAhead(ctx, s.ID, g.Now)
	}
	_, err := g.change(ctx, by, slug, prepare, func(ctx context.Context, tx *store.Tx, s *Saved) error {
		leave := tx.ReleaseSlug
		if s.Disabled && !by.Admin { // or its owner could make it anew under the same slug
			leave = tx.RetireSlug
		}
		if err := leave(ctx, slug); err != nil {
			return err
		}
		if err := tx.EndServiceSessions(ctx, s.ID, g.Now()); err != nil {
			return err
		}
		if err := cmp.Or(claimSite(ctx, tx, s.Service, identity.Service{}), tx.DeleteService(ctx, s.ID)); err != nil {
			return err
		}
		return g.audit(ctx, tx, by, identity.ServiceDeleted, s.Service, s.Name)
	})
	return err
}
