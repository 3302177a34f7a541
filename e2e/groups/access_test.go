package groups

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

func setGroup(admin Client, name, list string) Reply {
	return admin.Send("PUT", GroupsPath+"/"+name, strings.NewReader(list))
}

func addTo(admin Client, name string, players ...string) Reply {
	return PostJSON(admin, GroupsPath+"/"+name+"/members", map[string][]string{"players": players})
}

// guild starts a server whose service "map" has every flow, admits the group crew,
// and shuts out the group trolls. Alex and Steve are in crew.
func guild(w *World) (s *Replica, app Party, admin Client) {
	s = w.Start(w.WithAdmins("Kai"), Unlimited)
	admin = s.Member(w, "Kai")
	app = s.Party(w, admin, "map", false)
	addTo(admin, "crew", "Alex", "Steve").Ok()
	addTo(admin, "trolls").Ok()
	admin.Patch("map", ServiceDraft{Flows: []string{"fragment", "code", "device"}, AllowedGroups: []string{"crew"}, DeniedGroups: []string{"trolls"}}).Ok()
	admin.SetLevel("map", "original").Ok()
	return s, app, admin
}

func TestGroupsHoldOnEveryWayIn(t *testing.T) {
	for _, loss := range []struct {
		code, words string
		cause       func(admin Client) Reply
	}{
		{"not_listed", "members only", func(admin Client) Reply { return admin.Delete(GroupsPath + "/crew/members/Alex") }},
		{"player_denied", "shut out", func(admin Client) Reply { return addTo(admin, "trolls", "Alex") }},
	} {
		t.Run(loss.code, func(t *testing.T) {
			OnEachEngine(t, func(t *testing.T, w *World) {
				s, app, admin := guild(w)
				second, alex, mod := w.Start(), s.Member(w, "Alex"), s.Bearer(s.Login("Alex"))
				exchange := strings.TrimPrefix(alex.Get("/v1/auth/service/exchange"+ServiceQuery("map", SiteBack)).Location(), w.PublicURL)
				set := app.Tokens(alex)
				tokens := []string{
					mod.ServiceToken("map"), set.Access, app.Poll(app.ApprovedDevice(alex)).Tokens().Access,
					ServiceTokenIn(t, alex.Get(exchange).Location(), SiteBack, "map"),
				}
				kept, code, device := s.Member(w, "Steve").ServiceToken("map"), app.Code(alex), app.ApprovedDevice(alex)
				for _, token := range tokens {
					second.CheckFor("map", token).Ok()
				}

				loss.cause(admin).Ok()
				w.Clock.Advance(time.Second)
				for _, token := range tokens {
					s.CheckFor("map", token).Is(401)
					second.CheckFor("map", token).Is(401)
				}
				second.CheckFor("map", kept).Ok()
				mod.Get(SelfPath).Ok()
				mod.AskServiceToken("map").Refused(403, loss.code, loss.words, "ask whoever runs it")
				app.Refresh(set.Refresh).Fault(400, "invalid_grant")
				app.Trade(code).Fault(400, "invalid_grant")
				app.Poll(device).Is(400)
				for _, page := range []string{exchange, app.Link(), app.StartDevice().Page()} {
					alex.Get(page).ErrorPage(403, loss.words, "ask whoever runs it")
				}
			})
		})
	}
}

func TestOnlyThoseWhoLoseAccessLoseSessions(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, _, admin := guild(w)
		var crowd strings.Builder // so many that all the service's sessions are looked at
		for i := range 150 {
			fmt.Fprintf(&crowd, "%08x-e6be-4c21-b8a8-e92344183641\n", i+1)
		}
		setGroup(admin, "crew", crowd.String()).Ok()
		addTo(admin, "crew", "Alex", "Steve", "Ari", "Efe").Ok()
		addTo(admin, "crew-2", "Steve").Ok()
		addTo(admin, "cre", "Alex").Ok()
		admin.Patch("map", ServiceDraft{AllowedGroups: []string{"crew", "crew-2"}, AllowedPlayers: []string{w.UUID("Ari")}}).Ok()
		tokens := map[string]string{}
		for _, name := range []string{"Alex", "Steve", "Ari", "Efe"} {
			tokens[name] = s.Bearer(s.Login(name)).ServiceToken("map")
		}
		inside := func(want ...string) {
			t.Helper()
			var got []string
			for name, token := range tokens {
				if s.CheckFor("map", token).Status == 200 {
					got = append(got, name)
				}
			}
			SameSet(t, "who is inside", got, want...)
		}
		setGroup(admin, "crew", w.Whitelist("Efe")).Ok()
		inside("Steve", "Ari", "Efe")
		admin.Patch("map", ServiceDraft{AllowedGroups: []string{"everyone"}}).Ok()
		inside("Steve", "Ari", "Efe")
		admin.Patch("map", ServiceDraft{Access: "everyone", DeniedGroups: []string{"crew-2"}}).Ok()
		inside("Ari", "Efe")
		admin.Patch("map", ServiceDraft{Access: "everyone", AllowedGroups: []string{"crew"}}).Ok()
		Says(t, string(admin.Get(GroupsPath+"/crew").Ok().Body), `"opens":[]`) // it is open anyway
		admin.Patch("map", ServiceDraft{Access: "listed", AllowedGroups: []string{}}).Ok()
		inside("Ari")
		admin.Patch("map", ServiceDraft{DeniedGroups: []string{"everyone"}}).Ok()
		inside()
	})
}

func TestOnlyAdminsGiveAServiceGroups(t *testing.T) {
	w := NewWorld(t)
	s, _, admin := guild(w)
	owner, draft := s.Member(w, "Steve"), DraftOf("wiki")
	for _, name := range []string{"crew", "nothing"} { // an owner does not learn which exist
		draft.AllowedGroups = []string{name}
		PostJSON(owner, ServicesPath, draft).Refused(403, "admin_required")
	}
	PostJSON(admin, ServicesPath, draft).Refused(400, "unknown_group", "nothing")
	owner.Register(DraftOf("wiki"))
	admin.Patch("wiki", ServiceDraft{DeniedGroups: []string{"nothing"}}).Refused(400, "unknown_group")
	admin.Patch("wiki", ServiceDraft{DeniedGroups: []string{"trolls"}}).Ok()
	owner.Patch("wiki", ServiceDraft{DeniedGroups: []string{}}).Refused(403, "admin_required")

	Equal(t, "whether the owner's form lists groups", Mentions(string(owner.Get("/dash/services/wiki/edit").Ok().Body), "crew"), false)
	form := Changed(nil, "name", "Renamed", "redirectUrls", SiteBack, "flows", "code", "access", "everyone")
	owner.PostForm("/dash/services/wiki/edit", form).Is(303)
	owner.PostForm("/dash/services/wiki/edit", Changed(form, "groupsShown", "true")).Is(403)
	InOrder(t, "the denied groups", owner.Service("wiki").DeniedGroups, "trolls")
}
