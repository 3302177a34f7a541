package dash

import (
	"fmt"
	"net/url"
	"slices"
	"testing"

	. "irondoor/e2e/rig"
)

func TestAdminFindsPlayers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		admin := s.Member(w, "Kai")
		var many []string
		for i := range 22 {
			many = append(many, fmt.Sprint("Alex_", 10+i))
			s.Login(many[i])
		}
		s.Login("Alexa")
		s.Login("Steve")
		for query, want := range map[string][]string{
			"aLEX_": many, " steve ": {"Steve"}, "teve": nil, "%": nil, "\x00": nil, "\xff": nil,
			"": append(slices.Clone(many), "Alexa", "Kai", "Steve"),
		} {
			found, pages := admin.OnEachPage("/dash/admin/players?q="+url.QueryEscape(query), `"><b>([^<]+)</b></a>`)
			SameSet(t, "the search for "+query, found, want...)
			Equal(t, "its number of pages", pages, 1+len(want)/20)
		}
		admin.Get("/dash/admin/players?q="+Undashed(w.UUID("Steve"))).Is(303).HasHeader("Location", PlayerPage(w.UUID("Steve"))+"#")
		admin.Get(PlayerPage("Steve")).ErrorPage(404)
	})
}

func TestAuditLog(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		admin, steve, alex := s.Member(w, "Kai"), s.Member(w, "Steve"), PlayerPage(w.UUID("Alex"))
		s.Login("Alex")
		steve.Register(DraftOf("map"))
		for i := range 14 {
			steve.Patch("map", ServiceDraft{Description: fmt.Sprint("Take ", i)}).Ok()
		}
		steve.Post(ServicesPath+"/map/secret", "").Ok()
		admin.SetLevel("map", "verified").Ok()
		admin.Patch("map", ServiceDraft{Disabled: new(true)}).Ok()
		admin.Patch("map", ServiceDraft{Disabled: new(false)}).Ok()
		admin.PostForm(alex+"/signout", nil).Is(303)
		admin.PostForm(alex+"/ban", url.Values{"reason": {"Griefing"}}).Is(303)
		s.Verify(s.Prove("Alex")).Refused(403, "player_banned")
		admin.PostForm(alex+"/unban", nil).Is(303)
		s.Login("Alex")

		// What is refused or changes nothing leaves no entry.
		admin.PostForm(alex+"/unban", nil).Is(303)
		admin.PostForm(PlayerPage(w.UUID("Kai"))+"/ban", nil).ErrorPage(400, "yourself")
		steve.Patch("map", ServiceDraft{}).Ok()
		steve.Delete(ServicesPath + "/map").Is(204)

		actors, pages := admin.OnEachPage("/dash/admin/audit", `<span>by ([^<]+)`)
		InOrder(t, "the actors", actors, slices.Concat([]string{"Steve"}, slices.Repeat([]string{"Kai"}, 6), slices.Repeat([]string{"Steve"}, 16))...)
		Equal(t, "the number of pages", pages, 2)
		acts, _ := admin.OnEachPage("/dash/admin/audit", `<div>\s*<b>([^<]+)`)
		InOrder(t, "the acts", slices.Compact(acts), "Deleted", "Unbanned", "Banned", "Ended the sessions of", "Enabled",
			"Disabled", "Set the verification of", "Made a new secret for", "Changed", "Created")
		Says(t, string(admin.Get("/dash/admin/audit").Body), ">Alex</a>", "Griefing", "description: Take 13")
		admin.Get("/dash/admin/audit?cursor=x").ErrorPage(400, "cursor")
	})
}

func TestChartsCountSignInsPerDay(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		s.Login("Steve") // falls off the chart
		w.Clock.Advance(27 * Day)
		admin, first := s.Member(w, "Kai"), w.Clock.Now().UTC().Format("2 Jan")
		admin.Register(DraftOf("map"))
		admin.Register(DraftOf("shop"))
		admin.ServiceToken("map")
		admin.ServiceToken("shop")
		w.Clock.Advance(3 * Day)
		other, today := w.Start(w.WithAdmins("Kai")), w.Clock.Now().UTC().Format("2 Jan")
		for _, server := range []*Replica{s, s, other} {
			server.Login("Alex")
			admin.At(server.URL).ServiceToken("map")
		}
		other.Stop()
		const cells = `<(?:td|th scope="row")>([^<]+)`
		InOrder(t, "the service's figures", admin.Get("/dash/services/map").Ok().All(cells), first, "1", today, "3")
		InOrder(t, "the figures by method", admin.Get("/dash/admin").Ok().All(cells), first, "0", "1", "0", "0", today, "3", "0", "0", "0")
	})
}
