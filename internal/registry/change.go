package registry

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// change runs work on a service that the actor manages, while nothing else touches it.
func (g *Registry) change(ctx context.Context, by identity.Actor, slug string, work func(context.Context, *store.Tx, *Saved) error) (saved Saved, err error) {
	sessions, err := g.DB.CountServiceSessions(ctx, by, slug)
	if err != nil {
		return saved, err
	}
	err = g.DB.WriteMany(ctx, sessions, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.LockService(ctx, slug); err != nil {
			return err
		}
		if saved.Service, err = managed(ctx, tx.Reader, by, slug); err != nil {
			return err
		}
		return work(ctx, tx, &saved)
	})
	return saved, err
}

// Update changes the fields that the draft has, and ends the sessions that the
// service would no longer open.
func (g *Registry) Update(ctx context.Context, by identity.Actor, slug string, d Draft) (Saved, error) {
	return g.change(ctx, by, slug, func(ctx context.Context, tx *store.Tx, s *Saved) error {
		before := s.Service
		if err := g.apply(by, d, &s.Service); err != nil {
			return err
		}
		// The badge vouches for a name at an address.
		if by.ID != "" && by.ID == s.OwnerID && (s.Name != before.Name || !slices.Equal(s.RedirectURLs, before.RedirectURLs)) {
			s.Level = identity.LevelUnverified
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
		if err := g.endShutOut(ctx, tx, s.Service); err != nil {
			return err
		}
		return g.auditUpdate(ctx, tx, by, before, s.Service)
	})
}

func (g *Registry) endShutOut(ctx context.Context, tx *store.Tx, s identity.Service) error {
	if s.Level != identity.LevelOriginal {
		if err := tx.EndTiedSessions(ctx, s.ID, g.Now()); err != nil {
			return err
		}
	}
	switch {
	case s.Disabled:
		return tx.EndServiceSessions(ctx, s.ID, g.Now())
	case s.Access == identity.AccessListed:
		return tx.EndUnlistedSessions(ctx, s.ID, g.Now())
	}
	return nil
}

func (g *Registry) auditUpdate(ctx context.Context, tx *store.Tx, by identity.Actor, before, after identity.Service) error {
	if before.Disabled != after.Disabled {
		action := identity.ServiceEnabled
		if after.Disabled {
			action = identity.ServiceDisabled
		}
		if err := g.audit(ctx, tx, by, action, after.Slug, ""); err != nil {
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
	note("trustPlaceholderEmail", before.TrustEmail == after.TrustEmail, fmt.Sprint(after.TrustEmail))
	note("verificationLevel", before.Level == after.Level, string(after.Level))
	if len(changes) == 0 {
		return nil
	}
	return g.audit(ctx, tx, by, identity.ServiceChanged, after.Slug, strings.Join(changes, "; "))
}

// NewSecret replaces a service's secret. The old one stops working at once.
func (g *Registry) NewSecret(ctx context.Context, by identity.Actor, slug string) (Saved, error) {
	return g.change(ctx, by, slug, func(ctx context.Context, tx *store.Tx, s *Saved) error {
		if s.Public {
			return identity.BadRequest("A public service has no secret.")
		}
		s.SecretHash = ""
		s.settleSecret()
		if err := tx.PutService(ctx, s.Service); err != nil {
			return err
		}
		return g.audit(ctx, tx, by, identity.ServiceRekeyed, slug, "")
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
	return g.change(ctx, by, slug, func(ctx context.Context, tx *store.Tx, s *Saved) error {
		s.Level = level
		if err := tx.PutService(ctx, s.Service); err != nil {
			return err
		}
		if err := g.endShutOut(ctx, tx, s.Service); err != nil {
			return err
		}
		return g.audit(ctx, tx, by, identity.ServiceVerified, slug, string(level))
	})
}

// Delete removes a service and ends its sessions. No other owner gets its slug.
func (g *Registry) Delete(ctx context.Context, by identity.Actor, slug string) error {
	_, err := g.change(ctx, by, slug, func(ctx context.Context, tx *store.Tx, s *Saved) error {
		if s.Disabled && !by.Admin { // or its owner could make it anew under the same slug
			if err := tx.RetireSlug(ctx, slug); err != nil {
				return err
			}
		}
		if err := tx.EndServiceSessions(ctx, s.ID, g.Now()); err != nil {
			return err
		}
		if err := tx.DeleteService(ctx, s.ID); err != nil {
			return err
		}
		return g.audit(ctx, tx, by, identity.ServiceDeleted, slug, s.Name)
	})
	return err
}
