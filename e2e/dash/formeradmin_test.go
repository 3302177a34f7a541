package dash

import (
	"net/url"
	"os"
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// linkedAdmin signs a player in, and spends an admin link there.
func linkedAdmin(w *World, s *Replica, name string) Client {
	admin := s.Member(w, name)
	admin.PostForm(adminLink(w), nil).Is(303)
	return admin
}

func addCrew(w *World) {
	_, err := w.Groups().Add(w.T.Context(), identity.Shell(), "crew", []string{w.UUID("Alex")})
	Check(w.T, err)
}

// changesNothing tries every route by which an owner changes a service.
func changesNothing(t *testing.T, w *World, owner Client, slug string) {
	t.Helper()
	api, page := ServicesPath+"/"+slug, "/dash/services/"+slug
	before := string(owner.Get(api).Ok().Body)
	for _, d := range []ServiceDraft{
		{Access: "everyone"}, {AllowedPlayers: []string{w.UUID("Steve")}}, {RedirectURLs: []string{SiteBack + "/mine"}}, {Name: "Mine"},
	} {
		owner.Patch(slug, d).Refused(403, "admin_required")
	}
	owner.Post(api+"/secret", "").Refused(403, "admin_required")
	owner.Delete(api).Refused(403, "admin_required")

	form := url.Values{"name": {"Mine"}, "flows": {"code"}, "redirectUrls": {SiteBack}, "access": {"everyone"}}
	for _, r := range []Reply{
		owner.Get(page + "/edit"), owner.Get(page + "/delete"),
		owner.PostForm(page+"/edit", form), owner.PostForm(page+"/secret", nil), owner.PostForm(page+"/delete", nil),
	} {
		r.ErrorPage(403, "Only an admin")
		InOrder(t, "the forms after "+r.Request, r.All(`action="(/dash/services/[^"]*)"`))
	}
	shown := owner.Get(page).Ok()
	Says(t, string(shown.Body), "Only an admin can change")
	InOrder(t, "the links and forms that the page offers", shown.All(`"(`+page+`/\w+)"`))
	owner.Delete(SelfPath).Refused(409, "owns_services", "only an admin")
	Equal(t, "the service", string(owner.Get(api).Ok().Body), before)
}

func TestOnlyAdminsChangeAGatedSite(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"), Unlimited)
		addCrew(w)
		kai, steve := s.Member(w, "Kai"), linkedAdmin(w, s, "Steve")
		steve.Post(ServicesPath, `{"slug":"map","name":"Map","siteUrl":"https://map.example.test","allowedGroups":["crew"]}`).Is(201)
		kai.PostForm(PlayerPage(w.UUID("Steve"))+"/signout", nil).Is(303)
		member := s.Member(w, "Alex").SiteCookie("map")

		changesNothing(t, w, s.Member(w, "Steve"), "map")
		s.AskGate("map", "/", member).Ok()
		kai.Patch("map", ServiceDraft{Name: "Atlas"}).Ok()
		Equal(t, "the owner after an admin's edit", kai.Service("map").OwnerID, w.UUID("Steve"))
		kai.Delete(ServicesPath + "/map").Is(204)
	})
}

func TestAPlayersServiceIsTheAdminsWhileItHasASite(t *testing.T) {
	w := NewWorld(t)
	steve := w.Start(WithMicrosoft, Unlimited).Member(w, "Steve")
	steve.Register(DraftOf("map"))
	w.EditService("map", registry.Draft{SiteURL: new("https://map.example.test")})
	changesNothing(t, w, steve, "map")
	w.EditService("map", registry.Draft{SiteURL: new("")})
	steve.Patch("map", ServiceDraft{Name: "Mine"}).Ok()
}

func TestWhatAnOwnerSetUpAsAnAdminIsTheAdmins(t *testing.T) {
	crew := []string{"crew"}
	for name, give := range map[string]func(admin Client, slug string){
		"allowed groups": func(admin Client, slug string) { admin.Patch(slug, ServiceDraft{AllowedGroups: crew}).Ok() },
		"denied groups":  func(admin Client, slug string) { admin.Patch(slug, ServiceDraft{DeniedGroups: crew}).Ok() },
		"original":       func(admin Client, slug string) { admin.SetLevel(slug, "original").Ok() },
	} {
		t.Run(name, func(t *testing.T) {
			w := NewWorld(t)
			s := w.Start(w.WithAdmins("Kai"), Unlimited)
			addCrew(w)
			kai, steve, admin := s.Member(w, "Kai"), s.Member(w, "Steve"), linkedAdmin(w, s, "Steve")
			steve.Register(DraftOf("changed"))
			give(admin, "changed")
			admin.Register(DraftOf("made"))
			give(kai, "made")
			changesNothing(t, w, steve, "changed")
			changesNothing(t, w, steve, "made")

			// These stay their owner's: one was never an admin's, and one has nothing of an admin's.
			steve.Register(DraftOf("ordinary"))
			give(kai, "ordinary")
			admin.Register(DraftOf("plain"))
			for _, slug := range []string{"ordinary", "plain"} {
				steve.Patch(slug, ServiceDraft{Access: "everyone"}).Ok()
				steve.Delete(ServicesPath + "/" + slug).Is(204)
			}
		})
	}
}

// A large service's sessions are ended ahead of the transaction that deletes it.
func TestARefusedDeletionSignsNobodyOut(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	steve := s.Member(w, "Steve")
	steve.Register(DraftOf("map"))
	w.PileUp(s.Member(w, "Alex").ServiceToken("map"), 3000)
	w.EditService("map", registry.Draft{SiteURL: new("https://map.example.test")})
	steve.Delete(ServicesPath+"/map").Refused(403, "admin_required")
	Equal(t, "the ended sessions", w.Number(`SELECT COUNT(*) FROM sessions WHERE ended`), 0)
}

func TestAnUpgradeKnowsFormerAdminsByTheAuditLog(t *testing.T) {
	w := NewWorld(t)
	file, err := os.ReadFile("testdata/upgrade/format-2.sqlite")
	Check(t, err)
	Check(t, os.WriteFile(w.DSN, file, 0o600))
	w.Exec(`UPDATE services SET owner_id = $1 WHERE slug = 'guild'`, w.UUID("Noor")) // who used a link there
	w.Exec(`UPDATE services SET denied_groups = 'griefers' WHERE slug = 'wiki'`)
	w.Exec(`INSERT INTO audit (id, created_at, actor_id, action, subject, detail)
		VALUES ('x', 1, '', 'service.changed', 'wiki', 'deniedGroups: [griefers]')`) // by the shell
	services := w.Registry()
	err = services.Delete(t.Context(), identity.Actor{ID: identity.UUID(w.UUID("Noor"))}, "guild")
	Equal(t, "whether a former admin is refused", identity.Is(err, identity.Forbidden), true)
	Check(t, services.Delete(t.Context(), identity.Actor{ID: identity.UUID(w.UUID("Steve"))}, "wiki"))
}

func TestAnUpgradeKnowsAFormerAdminByWhatTheyRegistered(t *testing.T) {
	t.Parallel()
	for slug, change := range map[string]string{"wiki": `allowed_groups = 'members'`, "build-moe": `slug = 'build-moe'`} {
		t.Run(slug, func(t *testing.T) {
			w := NewWorld(t)
			file, err := os.ReadFile("testdata/upgrade/format-2.sqlite")
			Check(t, err)
			Check(t, os.WriteFile(w.DSN, file, 0o600))
			w.Exec(`UPDATE services SET ` + change + ` WHERE slug = 'wiki'`)
			err = w.Registry().Delete(t.Context(), identity.Actor{ID: identity.UUID(w.UUID("Steve"))}, slug)
			Equal(t, "whether the owner is refused", identity.Is(err, identity.Forbidden), true)
		})
	}
}

func TestAReservedSlugStaysTheAdmins(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, Unlimited)
	linkedAdmin(w, s, "Steve").Register(DraftOf("build-moe"))
	changesNothing(t, w, s.Member(w, "Steve"), "build-moe")
}

func TestChromiumShowsAFormerAdminTheirSiteWithoutForms(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	b := NewTab(t).SignIn(s, "Steve").Open(s.URL+adminLink(w)).Shows("main", "12 hours").Audit("admin-link-life")
	b.Follow("main form button").Shows("main", "admin for 12 hours").Audit("admin-for-hours")
	linkedAdmin(w, s, "Steve").Post(ServicesPath,
		`{"slug":"map","name":"Map","siteUrl":"https://map.example.test","allowedOrigins":["https://www.example.test"]}`).Is(201)
	w.Clock.Advance(linkedLife)
	b.Open(s.URL+"/dash/services/map").Shows("main", "Only an admin can change").Audit("service-locked")
	b.Open(s.URL + "/dash/services/map/edit").HasStatus(403).Audit("service-locked-edit")
}

func TestAnOwnersChangeIsRefusedIfTheServiceGotASiteMeanwhile(t *testing.T) {
	w := NewWorld(t)
	w.Start(WithMicrosoft).Member(w, "Steve").Register(DraftOf("map"))
	giveSite := sync.OnceFunc(func() { w.EditService("map", registry.Draft{SiteURL: new("https://map.example.test")}) })
	services := w.Registry()
	services.Now = func() time.Time { // first asked between the first look at the service and its lock
		giveSite()
		return w.Clock.Now()
	}
	_, err := services.Update(t.Context(), identity.Actor{ID: identity.UUID(w.UUID("Steve"))}, "map", registry.Draft{Name: new("Mine")})
	Equal(t, "whether the change is refused", identity.Is(err, identity.Forbidden), true)
}
