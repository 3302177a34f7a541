package dash

import (
	"fmt"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

func linkTo(path string) string { return fmt.Sprintf("main a[href=%q]", path) }

func TestChromiumRegistersAServiceAndSignsInToIt(t *testing.T) {
	w := NewWorld(t)
	s, back := w.Start(WithMicrosoft), NewForeignSite(t)+"/back"
	s.Member(w, "Steve").Register(DraftOf("other"))
	b := NewTab(t).SignIn(s, "Alex").Follow(`nav a[href="/dash/services"]`).Audit("services-empty")
	b.Follow(linkTo("/dash/new-service")).Audit("service-new")
	b.Fill("#name", "Overworld Map").Fill("#slug", "map").Fill("#description", "A live map of our survival world.").Fill("#redirectUrls", back)
	b.Click(`[value="totem:read"]`).Follow(SaveButton).Shows("[role=status]", "secret").Audit("service-created")
	link, hasState := strings.CutSuffix(b.Text(".signin-link"), "&state=RANDOM")
	Equal(t, "the link's having a state", hasState, true)
	Equal(t, "secrets shown on the next visit", b.Open(s.URL+"/dash/services/map").Count("#secret"), 0)

	b.Follow(ButtonOf("/dash/signout")).Open(link).Follow(MicrosoftButton).Pick("Alex")
	b.Follow(".who a").Follow(MicrosoftButton).Pick("Steve")
	b.Shows("main", "Overworld Map", "Unverified", "not checked", "Signed in as Steve", "return to localhost:").Audit("consent")
	Equal(t, "the number of permissions shown", b.Count(".checks li"), 3)
	Says(t, LoginErrorIn(t, b.Follow("button[value=cancel]").URL(), back), "cancelled")

	token := ServiceTokenIn(t, b.Open(link).Follow(AllowButton).URL(), back, "map")
	HoldsScopes(t, "the token", token, "profile:read", "totem:read")
	s.CheckFor("map", token).Ok().HasHeader("X-Auth-Request-User", w.UUID("Steve"))
	s.CheckFor("other", token).Refused(401, "invalid_token")
	s.CheckFor("map", s.Login("Steve")).Refused(401, "invalid_token")
	s.CheckToken(token).Refused(401, "service_required")

	b.Open(s.URL+AccountPage).Shows("main", "Overworld Map").Shows("[aria-labelledby=sessions]", "Overworld Map").Audit("account-connected")
	b.Follow(ButtonOf("/dash/grants/map/withdraw")).Shows("main", "disconnected", "No services yet")
	s.CheckFor("map", token).Refused(401, "invalid_token")
}

func TestChromiumShowsWhyAServiceCannotBeEntered(t *testing.T) {
	w := NewWorld(t)
	s, site := w.Start(WithMicrosoft), NewSite(t)
	owner, d := s.Member(w, "Steve"), DraftOf("map")
	d.RedirectURLs = []string{site}
	owner.Register(d)
	b, exchange := NewTab(t), s.URL+"/v1/auth/service/exchange"
	b.Open(exchange).HasStatus(400).Shows("[role=alert]", "service is required")
	b.Open(exchange+ServiceQuery("nothing", site)).HasStatus(404).Shows("[role=alert]", "no service")
	b.Open(exchange+ServiceQuery("map", site+"/x")).HasStatus(400).Shows("[role=alert]", "redirect").Audit("exchange-error")

	// A sibling site, whose form the browser sends the cookies with.
	page := s.URL + ConsentPage("map", site)
	shown := b.SignIn(s, "Alex").Open(page).Value("[name=shown]")
	Evaluate[string](b.Open(site), fmt.Sprintf(`document.body.innerHTML =
		'<form method="post" action="%s"><input name="shown" value="%s"><button name="decision" value="allow">Go</button></form>'`, page, shown))
	b.Follow("button").HasStatus(403).Open(s.URL+AccountPage).Shows("main", "No services yet")

	owner.Patch("map", ServiceDraft{Access: "listed"}).Ok()
	b.Open(page).HasStatus(403).Shows("[role=alert]", "members only").Audit("consent-not-listed")
	Equal(t, "the number of Allow buttons", b.Count(AllowButton), 0)
}

func TestChromiumEditsAMembersOnlyService(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	owner, alex := s.Member(w, "Steve"), s.Member(w, "Alex")
	const name = `Guild <b>"Hall"</b>`
	whitelist := func(id string) string {
		return fmt.Sprintf("\ufeff[\r\n{\"uuid\": %q, \"name\": \"Steve\"},\r\n{\"uuid\": %q, \"name\": \"Alex\"}\r\n]", w.UUID("Steve"), id)
	}
	b := NewTab(t).SignIn(s, "Steve").Open(s.URL + "/dash/new-service")
	b.Fill("#name", name).Fill("#slug", "guild").Fill("#redirectUrls", "http://map.example.test/back").Click("[value=listed]").Click("[value=device]")
	b.Fill("#allowedPlayers", w.UUID("Steve")).Follow(SaveButton).HasStatus(400).Shows("[role=alert]", "must be https").Audit("service-mistake")
	InOrder(t, "what was typed", []string{b.Value("#name"), b.Value("#slug"), b.Value("#redirectUrls"), b.Value("#allowedPlayers")},
		name, "guild", "http://map.example.test/back", w.UUID("Steve"))
	Equal(t, "the ticks that were kept", b.Count("[value=listed]:checked, [value=device]:checked"), 2)

	// A good file also outlasts a mistake in another field.
	b.Upload("#allowedFile", whitelist(w.UUID("Alex"))).Follow(SaveButton).HasStatus(400)
	b.Fill("#redirectUrls", SiteBack).Follow(SaveButton).Shows("h1", name).Shows("main", "Listed players only: 2")
	token := alex.ServiceToken("guild")

	const bedrock = "00000000-0000-0000-0009-01f64f65c7c3"
	b.Follow(linkTo("/dash/services/guild/edit")).Audit("service-edit").Fill("#name", "Guild Hall")
	b.Upload("#allowedFile", `[{"uuid": "`+bedrock+`", "name": ".Alex"}]`).Follow(SaveButton).HasStatus(400).Shows("[role=alert]", "Bedrock", "Alex")
	Equal(t, "the name after a bad file", owner.Service("guild").Name, name)
	s.CheckFor("guild", token).Ok()
	b.Fill("#allowedPlayers", w.UUID("Steve")).Follow(SaveButton).Shows("main", "Saved", "Guild Hall", "Listed players only: 1")
	s.CheckFor("guild", token).Is(401)
	b.Follow(linkTo("/dash/services/guild/edit")).Fill("#allowedPlayers", "").Follow(SaveButton).Shows("main", "Listed players only: 0")

	b.Click(".confirm summary").Follow(ButtonOf("/dash/services/guild/secret")).Shows("[role=status]", "secret")
	b.Follow(`nav a[href="/dash/services"]`).Audit("services").Follow(linkTo("/dash/services/guild"))
	b.Follow(linkTo("/dash/services/guild/delete")).Audit("service-delete").Follow(ButtonOf("/dash/services/guild/delete"))
	b.Shows("main", "is deleted", "no services yet")
}

func TestChromiumAdministers(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(w.WithAdmins("Kai"))
	s.Member(w, "Steve").Register(ServiceDraft{
		Slug: "map", Name: "Overworld Map", Description: "A live map of our survival world.", RedirectURLs: []string{SiteBack}, Permissions: Catalogue(),
	})
	s.Member(w, "Alex").Register(ServiceDraft{Slug: "launcher", Name: "Modpack Launcher", Public: true})
	names := []string{"Steve", "Alex", "Ari", "Efe", "Makena", "Noor", "Sunny", "Zuri"}
	for i, players := range []int{1, 2, 1, 3, 5, 4, 2, 3, 6, 8} {
		w.Clock.Advance(2 * Day)
		for _, name := range names[:players] {
			s.With("User-Agent", "Totems/1.4.2").Login(name)
		}
		visitor := s.With("User-Agent", "Mozilla/5.0 (Windows NT 10.0; rv:140.0) Gecko/20100101 Firefox/140.0").Member(w, names[i%len(names)])
		for range 1 + players/2 {
			visitor.ServiceToken("map")
		}
	}
	mod, noor := s.Login("Noor"), PlayerPage(w.UUID("Noor"))

	b := NewTab(t).SignIn(s, "Kai").Follow(`nav a[href="/dash/admin"]`).Shows("main", "49 in the last 30 days").Audit("admin")
	b.Follow(linkTo("/dash/admin/players")).Audit("admin-players").Fill("#q", "noo").Follow("[role=search] button")
	Equal(t, "players found", b.Count(".rows li"), 1)
	b.Follow(linkTo(noor)).Audit("admin-player").Follow(ButtonOf(noor+"/signout")).Shows("main", "No live sessions")
	s.CheckToken(mod).Is(401)
	b.Fill("#reason", "Griefing at spawn").Follow(ButtonOf(noor+"/ban")).Shows("h1", "Banned").Audit("admin-player-banned")
	b.Follow(ButtonOf(noor+"/unban")).Shows("[role=status]", "lifted")

	b.Follow(linkTo("/dash/admin/services")).Audit("admin-services").Follow(linkTo("/dash/services/map"))
	b.Fill("#level", "verified").Follow(ButtonOf("/dash/services/map/verification")).Audit("service")
	b.Open(s.URL+ConsentPage("map", SiteBack)).Shows(".tag.good", "Verified").Audit("consent-verified")
	Equal(t, "warnings about a verified service", b.Count(".note.warn"), 0)
	b.Open(s.URL+"/dash/services/map").Follow(ButtonOf("/dash/services/map/disabled")).Shows("h1", "Disabled")
	s.Get(ConsentPage("map", SiteBack)).ErrorPage(403, "disabled")
	b.Open(s.URL+"/dash/admin/audit").Shows("main", "Griefing at spawn", "by Kai").Audit("admin-audit")
}
