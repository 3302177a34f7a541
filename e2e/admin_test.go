package e2e

import (
	"fmt"
	"net/url"
	"slices"
	"testing"
)

func playerPage(id string) string { return "/dash/admin/players/" + id }

func TestAdminFindsPlayers(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		admin := s.member(w, "Kai")
		var many []string
		for i := range 22 {
			many = append(many, fmt.Sprint("Alex_", 10+i))
			s.login(many[i])
		}
		s.login("Alexa")
		s.login("Steve")
		for query, want := range map[string][]string{
			"aLEX_": many, " steve ": {"Steve"}, "teve": nil, "%": nil, "\x00": nil, "\xff": nil,
			"": append(slices.Clone(many), "Alexa", "Kai", "Steve"),
		} {
			found, pages := admin.onEachPage("/dash/admin/players?q="+url.QueryEscape(query), `"><b>([^<]+)</b></a>`)
			sameSet(t, "the search for "+query, found, want...)
			equal(t, "its number of pages", pages, 1+len(want)/20)
		}
		admin.get("/dash/admin/players?q="+undashed(w.uuid("Steve"))).is(303).hasHeader("Location", playerPage(w.uuid("Steve"))+"#")
		admin.get(playerPage("Steve")).errorPage(404)
	})
}

func TestAuditLog(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		admin, steve, alex := s.member(w, "Kai"), s.member(w, "Steve"), playerPage(w.uuid("Alex"))
		s.login("Alex")
		steve.register(draftOf("map"))
		for i := range 14 {
			steve.patch("map", serviceDraft{Description: fmt.Sprint("Take ", i)}).ok()
		}
		steve.post(servicesPath+"/map/secret", "").ok()
		admin.setLevel("map", "verified").ok()
		admin.patch("map", serviceDraft{Disabled: new(true)}).ok()
		admin.patch("map", serviceDraft{Disabled: new(false)}).ok()
		admin.postForm(alex+"/signout", nil).is(303)
		admin.postForm(alex+"/ban", url.Values{"reason": {"Griefing"}}).is(303)
		s.verify(s.prove("Alex")).refused(403, "player_banned")
		admin.postForm(alex+"/unban", nil).is(303)
		s.login("Alex")

		// What is refused or changes nothing leaves no entry.
		admin.postForm(alex+"/unban", nil).is(303)
		admin.postForm(playerPage(w.uuid("Kai"))+"/ban", nil).errorPage(400, "yourself")
		steve.patch("map", serviceDraft{}).ok()
		steve.delete(servicesPath + "/map").is(204)

		actors, pages := admin.onEachPage("/dash/admin/audit", `<span>by ([^<]+)`)
		inOrder(t, "the actors", actors, slices.Concat([]string{"Steve"}, slices.Repeat([]string{"Kai"}, 6), slices.Repeat([]string{"Steve"}, 16))...)
		equal(t, "the number of pages", pages, 2)
		acts, _ := admin.onEachPage("/dash/admin/audit", `<div>\s*<b>([^<]+)`)
		inOrder(t, "the acts", slices.Compact(acts), "Deleted", "Unbanned", "Banned", "Ended the sessions of", "Enabled",
			"Disabled", "Set the verification of", "Made a new secret for", "Changed", "Created")
		says(t, string(admin.get("/dash/admin/audit").body), ">Alex</a>", "Griefing", "description: Take 13")
		admin.get("/dash/admin/audit?cursor=x").errorPage(400, "cursor")
	})
}

func TestChartsCountSignInsPerDay(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		s.login("Steve") // falls off the chart
		w.clock.advance(27 * day)
		admin, first := s.member(w, "Kai"), w.clock.now().UTC().Format("2 Jan")
		admin.register(draftOf("map"))
		admin.register(draftOf("shop"))
		admin.serviceToken("map")
		admin.serviceToken("shop")
		w.clock.advance(3 * day)
		other, today := w.start(w.withAdmins("Kai")), w.clock.now().UTC().Format("2 Jan")
		for _, server := range []*replica{s, s, other} {
			server.login("Alex")
			admin.at(server.url).serviceToken("map")
		}
		other.stop()
		const cells = `<(?:td|th scope="row")>([^<]+)`
		inOrder(t, "the service's figures", admin.get("/dash/services/map").ok().all(cells), first, "1", today, "3")
		inOrder(t, "the figures by method", admin.get("/dash/admin").ok().all(cells), first, "0", "1", "0", "0", today, "3", "0", "0", "0")
	})
}
