// Package registry holds the rules of services: who may make and change one,
// which redirects are its own, and who may sign in to it. Fill in a [Registry]
// and call its methods.
package registry

import (
	"cmp"
	"context"
	"slices"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

// MaxOwned is how many services one player may own.
const MaxOwned = 25

const maxChangesPerDay = 500

// Registry is safe for concurrent use.
type Registry struct {
	DB         *store.DB
	Now        func() time.Time
	Catalogue  identity.Catalogue
	Platforms  []string         // names that players cannot take as slugs
	AdminsOnly bool             // may register services
	Sessions   *session.Manager // needed only to sign players in
}

// Saved is a service as it was just stored.
type Saved struct {
	identity.Service
	Secret string // if a new one was made; only its hash is kept
}

func errUnknown(slug string) error {
	if !slugPattern.MatchString(slug) { // a link must not put its own words on a page
		return identity.Errorf(identity.NotFound, "unknown_service", "There is no such service here.")
	}
	return identity.Errorf(identity.NotFound, "unknown_service", "There is no service %q here.", identity.Clip(slug, 40))
}

// Get returns a service with its list of players, to its owner or an admin. To
// anyone else it does not exist.
func (g *Registry) Get(ctx context.Context, by identity.Actor, slug string) (identity.Service, error) {
	return managed(ctx, g.DB.Reader, by, slug)
}

func managed(ctx context.Context, r store.Reader, by identity.Actor, slug string) (identity.Service, error) {
	s, found, err := r.ManagedService(ctx, by, slug)
	if err == nil && !found {
		err = errUnknown(slug)
	}
	if err == nil {
		s.AllowedPlayers, err = r.AllowedPlayers(ctx, s.ID)
	}
	return s, err
}

// RefuseRegistration returns an error unless the actor may register services.
func (g *Registry) RefuseRegistration(by identity.Actor) error {
	if by.Admin || !g.AdminsOnly {
		return nil
	}
	return identity.Errorf(identity.Forbidden, "registration_closed", "Only admins can register services here. Ask one of them.")
}

// Create registers a service.
func (g *Registry) Create(ctx context.Context, by identity.Actor, d Draft) (Saved, error) {
	if err := g.RefuseRegistration(by); err != nil {
		return Saved{}, err
	}
	saved := Saved{Service: blank(by, d, g.Now())}
	if err := g.apply(by, d, &saved.Service); err != nil {
		return Saved{}, err
	}
	if !by.Admin && g.reserved(saved.Slug) {
		return Saved{}, identity.Errorf(identity.Forbidden, "slug_reserved", "The slug %q is kept for the people who run this server. Choose another.", saved.Slug)
	}
	saved.settleSecret()
	return saved, g.DB.InTurn(ctx, by.ID, store.Editing, func() error {
		if err := g.refuseBusyPlayer(ctx, by); err != nil {
			return err
		}
		return g.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return g.insert(ctx, tx, by, saved.Service) })
	})
}

func (g *Registry) insert(ctx context.Context, tx *store.Tx, by identity.Actor, s identity.Service) error {
	if err := refuseOneMore(ctx, tx, by.ID); err != nil {
		return err
	}
	if err := tx.LockService(ctx, s.Slug); err != nil {
		return err
	}
	if err := cmp.Or(requireGroups(ctx, tx, s), claimSite(ctx, tx, identity.Service{}, s)); err != nil {
		return err
	}
	if free, err := tx.ClaimSlug(ctx, s.Slug, by); err != nil || !free {
		return cmp.Or[error](err, identity.Errorf(identity.Conflict, "slug_taken", "The slug %q is taken, or once belonged to someone else. Choose another.", s.Slug))
	}
	if err := tx.PutService(ctx, s); err != nil {
		return err
	}
	if err := tx.SetAllowedPlayers(ctx, s.ID, s.AllowedPlayers); err != nil {
		return err
	}
	return g.audit(ctx, tx, by, identity.ServiceCreated, s, s.Name)
}

// refuseBusyPlayer limits how fast a player can grow the audit log.
func (g *Registry) refuseBusyPlayer(ctx context.Context, by identity.Actor) error {
	if by.Admin {
		return nil
	}
	busy, err := g.DB.HasChanges(ctx, by.ID, g.Now().Add(-24*time.Hour), maxChangesPerDay)
	if busy {
		return identity.Errorf(identity.Throttled, "too_many_changes",
			"You have changed your services %d times in the last 24 hours, which is the limit. You can still delete one.", maxChangesPerDay).After(time.Hour)
	}
	return err
}

func (g *Registry) reserved(slug string) bool {
	return slug == config.PlatformDash || slug == config.PlatformBuildMoe || slices.Contains(g.Platforms, slug)
}

func refuseOneMore(ctx context.Context, tx *store.Tx, owner identity.UUID) error {
	if owner == "" {
		return nil
	}
	if err := tx.LockPlayer(ctx, owner); err != nil {
		return err
	}
	if _, known, err := tx.Player(ctx, owner); !known { // erased a moment ago
		return cmp.Or[error](err, identity.Errorf(identity.Unproven, "invalid_token", "Your account is gone. Sign in again."))
	}
	owned, err := tx.CountServices(ctx, owner)
	if owned >= MaxOwned {
		return identity.Errorf(identity.Conflict, "too_many_services", "You own %d services, which is the limit. Delete one first.", MaxOwned)
	}
	return err
}

// settleSecret gives a secret to a service that should have one, and takes it
// from one that should not.
func (s *Saved) settleSecret() {
	if s.Public {
		s.SecretHash = ""
	} else if s.SecretHash == "" {
		s.Secret = identity.NewSecret()
		s.SecretHash = identity.Digest(s.Secret)
	}
}

func (g *Registry) audit(ctx context.Context, tx *store.Tx, by identity.Actor, action identity.Action, s identity.Service, detail string) error {
	return tx.Audit(ctx, identity.AuditEntry{At: g.Now(), ActorID: by.ID, Action: action, Subject: s.Slug, Detail: detail, OwnerID: s.OwnerID})
}
