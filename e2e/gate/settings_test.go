package gate

import (
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/registry"
	"irondoor/internal/server/doctor"
)

func TestWhoSetsASiteAndAnUpstream(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		upstream := newSite(t).URL
		w.AddSite("map", mapURL, upstream)
		s := w.Start(w.WithAdmins("Kai"))
		kai, steve := s.Member(w, "Kai"), s.Member(w, "Steve")
		patch := func(c Client, slug, field, value string) Reply {
			return c.Send("PATCH", ServicesPath+"/"+slug, strings.NewReader(`{"`+field+`":"`+value+`"}`))
		}
		steve.Register(DraftOf("blog"))
		steve.Post(ServicesPath, `{"slug":"mine","name":"Mine","siteUrl":"`+wikiURL+`"}`).Refused(403, "admin_required")
		patch(steve, "blog", "siteUrl", wikiURL).Refused(403, "admin_required")
		steve.PostForm("/dash/new-service", Changed(AsPlayer("Mine"), "slug", "mine", "flows", "code", "siteUrl", wikiURL)).Is(403)
		for _, bad := range []string{"http://wiki.example.test", wikiURL + "/path", wikiURL + "?x", "wiki", "https://a@wiki.example.test", "https://a{b}.test", "https://a;b.test", "https://*.example.test", w.PublicURL} {
			if r := patch(kai, "blog", "siteUrl", bad); r.Status != 400 {
				t.Errorf("the site %s got %d", bad, r.Status)
			}
		}
		patch(kai, "blog", "siteUrl", "https://MAP.example.test:443/").Refused(409, "site_taken")
		patch(kai, "blog", "siteUrl", wikiURL).Ok()
		patch(steve, "blog", "siteUrl", "").Refused(403, "admin_required")
		for _, c := range []Client{kai, steve} {
			patch(c, "blog", "upstreamUrl", upstream).Refused(403, "shell_required")
		}
		patch(kai, "map", "upstreamUrl", "").Refused(403, "shell_required")
		kai.Post(ServicesPath, `{"slug":"mine","name":"Mine","siteUrl":"https://mine.example.test","upstreamUrl":"`+upstream+`"}`).Refused(403, "shell_required")

		// The old address may have gone to somebody else, with the cookies that browsers hold for it.
		cookie := steve.SiteCookie("map")
		s.AskGate("map", "/", cookie).Ok()
		Says(t, string(patch(kai, "map", "siteUrl", "https://atlas.example.test").Ok().Body), upstream)
		unknown(s.AskGate("map", "/", cookie))
	})
}

func TestTheGroupsHeaderFollowsChanges(t *testing.T) {
	sc := proxyScene(t)
	steve := sc.member("Steve")
	sc.passes(steve.Get("/"), "Steve", asMember)
	sc.s.Member(sc.World, "Kai").Send("PUT", GroupsPath+"/builders", strings.NewReader(sc.Whitelist("Steve"))).Ok()
	SameSet(t, "the groups", strings.Split(steve.Get("/").Ok().Header.Get(groupsHeader), ","), "builders", "everyone", "members")
	sc.change(registry.Draft{DeniedGroups: []string{"builders"}})
	Eventually(t, "Steve is shut out", func() bool { return steve.Get("/").Status == 401 })
}

func TestDoctorAndMetrics(t *testing.T) {
	w := NewWorld(t)
	dead, alive := newSite(t), newSite(t)
	w.Run("service", "add", "map", "--name", "World map", "--site", mapURL, "--upstream", alive.URL)
	w.AddSite("wiki", wikiURL, dead.URL)
	w.AddSite("blog", "https://blog.example.test", "")
	address, err := FreeAddress()
	Check(t, err)
	s := w.Spawn("--metrics-listen", address)
	dead.Close()

	w.Diagnose(0).Has("site map", doctor.OK, "answers").Has("site wiki", doctor.Failure, "--upstream").Has("site blog", doctor.OK, "/gate/blog")

	steve := s.Bearer(s.Login("Steve"))
	steve.With("Host", "map.example.test").Get("/").Ok()
	steve.Get("/gate/map").Ok()
	s.Get("/gate/map/nginx").Is(401)
	s.Get("/gate/made-up").Is(404)
	steve.With("Host", "wiki.example.test").Get("/").Is(502)
	text := string(s.At("http://" + address).Get("/metrics").Ok().Body)
	for _, line := range []string{
		`irondoor_gate_requests_total{result="passed",site="map"} 2`, `irondoor_gate_requests_total{result="refused",site="map"} 1`,
		`irondoor_gate_upstream_errors_total{site="wiki"} 1`,
	} {
		Equal(t, "the presence of "+line, strings.Contains(text, line+"\n"), true)
	}
	Equal(t, "a series for a stranger's slug", Mentions(text, "made-up"), false)
}
