package registry_test

import (
	"strconv"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	. "irondoor/internal/session/sessiontest"
	"irondoor/internal/store/storetest"
)

const back = "https://map.example.test/back"

// services is a registry with Steve's service "map".
type services struct {
	*World
	*registry.Registry
}

func newServices(w *World) services {
	s := services{w, &registry.Registry{DB: w.DB, Now: w.Now, Catalogue: w.Config.Catalogue, Sessions: w.Sessions}}
	w.SignIn(Steve) // only a known player can own a service
	w.OK(s.create(identity.Actor{ID: Steve}, "map"))
	return s
}

func (s services) create(by identity.Actor, slug string) error {
	_, err := s.Create(s.Ctx, by, registry.Draft{Slug: &slug, Name: &slug, RedirectURLs: []string{back}, Permissions: []string{"profile:read"}})
	return err
}

func (s services) change(by identity.Actor, d registry.Draft) error {
	_, err := s.Update(s.Ctx, by, "map", d)
	return err
}

func (s services) enter(player identity.UUID) (string, error) {
	_, caller := s.SignIn(player)
	req, err := s.Exchange(s.Ctx, "map", back)
	if err != nil {
		return "", err
	}
	issued, err := s.Issue(s.Ctx, caller, req, identity.Client{})
	return issued.Token, err
}

func (s services) token(player identity.UUID) string {
	s.T.Helper()
	token, err := s.enter(player)
	s.OK(err)
	return token
}

func TestAServiceExistsOnlyForItsOwnerAndTheAdmins(t *testing.T) {
	s := newServices(New(t))
	s.Refused(s.change(identity.Actor{ID: Alex}, registry.Draft{Name: new("Mine")}), "unknown_service")
	s.Refused(s.Delete(s.Ctx, identity.Actor{ID: Alex}, "map"), "unknown_service")
	s.OK(s.change(identity.Actor{ID: Alex, Admin: true}, registry.Draft{Name: new("Ours")}))
}

func TestAPlayerWhoLeavesTheListLosesTheService(t *testing.T) {
	s := newServices(New(t))
	steve, alex := s.token(Steve), s.token(Alex)
	s.OK(s.change(identity.Actor{ID: Steve}, registry.Draft{AllowedPlayers: []string{string(Steve)}}))
	s.Accepts(steve)
	s.Rejects(alex)
	_, err := s.enter(Alex)
	s.Refused(err, "not_listed")
}

func TestOnlyAnAdminDisablesAService(t *testing.T) {
	s := newServices(New(t))
	alex := s.token(Alex)
	s.Refused(s.change(identity.Actor{ID: Steve}, registry.Draft{Disabled: new(true)}), "admin_required")
	s.OK(s.change(identity.Shell(), registry.Draft{Disabled: new(true)}))
	s.Rejects(alex)
	_, err := s.enter(Alex)
	s.Refused(err, "service_disabled")
}

func TestWithdrawalConcernsOnePlayer(t *testing.T) {
	storetest.Each(t, func(t *testing.T, dsn string) {
		s := newServices(On(t, dsn))
		steve, alex := s.token(Steve), s.token(Alex)
		s.OK(s.Withdraw(s.Ctx, Alex, "map"))
		s.Accepts(steve)
		s.Rejects(alex)
		for player, want := range map[identity.UUID]int{Steve: 1, Alex: 0} {
			if grants, err := s.World.DB.Grants(s.Ctx, player); len(grants) != want || err != nil {
				t.Errorf("%s has the consents %v, %v", player, grants, err)
			}
		}
	})
}

func TestASlugThatOthersUsedGoesToNoOtherPlayer(t *testing.T) {
	s := newServices(New(t))
	s.token(Alex)
	s.OK(s.Delete(s.Ctx, identity.Actor{ID: Steve}, "map"))
	s.Refused(s.create(identity.Actor{ID: Alex}, "map"), "slug_taken")
	s.OK(s.create(identity.Shell(), "map"))
}

func TestAPlayerChangesServices500TimesADay(t *testing.T) {
	s, steve := newServices(New(t)), identity.Actor{ID: Steve}
	s.OK(s.create(steve, "wiki"))
	for i := range 498 {
		s.OK(s.change(steve, registry.Draft{Name: new(strconv.Itoa(i))}))
	}
	s.Refused(s.change(steve, registry.Draft{Name: new("New")}), "too_many_changes")
	_, err := s.NewSecret(s.Ctx, steve, "map")
	s.Refused(err, "too_many_changes")
	s.Refused(s.create(steve, "more"), "too_many_changes")
	s.OK(s.Delete(s.Ctx, steve, "wiki"))
	s.OK(s.change(identity.Actor{ID: Steve, Admin: true}, registry.Draft{Name: new("An admin's")}))
	s.Wait(24 * time.Hour)
	s.OK(s.change(steve, registry.Draft{Name: new("New")}))
}
