package e2e

import (
	"fmt"
	"testing"
)

const (
	allowButton = "button[value=allow]"
	saveButton  = "main button.primary"
)

func linkTo(path string) string { return fmt.Sprintf("main a[href=%q]", path) }

func (b *tab) click(selector string) *tab {
	b.t.Helper()
	b.do(b.pointAt(selector))
	return b
}

func (b *tab) value(selector string) string {
	b.t.Helper()
	return evaluate[string](b, b.element(selector)+".value")
}

// upload chooses a file with this content.
func (b *tab) upload(selector, content string) *tab {
	b.t.Helper()
	evaluate[bool](b, fmt.Sprintf(`(input => {
		const chosen = new DataTransfer();
		chosen.items.add(new File([%q], "whitelist.json"));
		input.files = chosen.files;
		return true;
	})(%s)`, content, b.element(selector)))
	return b
}

func TestChromiumRegistersAServiceAndSignsInToIt(t *testing.T) {
	w := newWorld(t)
	s, back := w.start(withMicrosoft), newForeignSite(t)+"/back"
	s.member(w, "Steve").register(draftOf("other"))
	b := newTab(t).signIn(s, "Alex").follow(`nav a[href="/dash/services"]`).audit("services-empty")
	b.follow(linkTo("/dash/new-service")).audit("service-new")
	b.fill("#name", "Overworld Map").fill("#slug", "map").fill("#description", "A live map of our survival world.").fill("#redirectUrls", back)
	b.click(`[value="totem:read"]`).follow(saveButton).shows("[role=status]", "secret").audit("service-created")
	link := b.text(".signin-link")
	equal(t, "secrets shown on the next visit", b.open(s.url+"/dash/services/map").count("#secret"), 0)

	b.follow(buttonOf("/dash/signout")).open(link).follow(microsoftButton).pick("Alex")
	b.follow(".who a").follow(microsoftButton).pick("Steve")
	b.shows("main", "Overworld Map", "Unverified", "not checked", "Signed in as Steve", "return to localhost:").audit("consent")
	equal(t, "the number of permissions shown", b.count(".checks li"), 3)
	says(t, loginErrorIn(t, b.follow("button[value=cancel]").url(), back), "cancelled")

	token := serviceTokenIn(t, b.open(link).follow(allowButton).url(), back, "map")
	holdsScopes(t, "the token", token, "profile:read", "totem:read")
	s.checkFor("map", token).ok().hasHeader("X-Auth-Request-User", w.uuid("Steve"))
	s.checkFor("other", token).refused(401, "invalid_token")
	s.checkFor("map", s.login("Steve")).refused(401, "invalid_token")
	s.checkToken(token).refused(401, "service_required")

	b.open(s.url+accountPage).shows("main", "Overworld Map", "Service “map”").audit("account-connected")
	b.follow(buttonOf("/dash/grants/map/withdraw")).shows("main", "disconnected", "No services yet")
	s.checkFor("map", token).refused(401, "invalid_token")
}

func TestChromiumShowsWhyAServiceCannotBeEntered(t *testing.T) {
	w := newWorld(t)
	s, site := w.start(withMicrosoft), newSite(t)
	owner, d := s.member(w, "Steve"), draftOf("map")
	d.RedirectURLs = []string{site}
	owner.register(d)
	b, exchange := newTab(t), s.url+"/v1/auth/service/exchange"
	b.open(exchange).hasStatus(400).shows("[role=alert]", "service is required")
	b.open(exchange+serviceQuery("nothing", site)).hasStatus(404).shows("[role=alert]", "no service")
	b.open(exchange+serviceQuery("map", site+"/x")).hasStatus(400).shows("[role=alert]", "redirect").audit("exchange-error")

	// A sibling site, whose form the browser sends the cookies with.
	page := s.url + consentPage("map", site)
	shown := b.signIn(s, "Alex").open(page).value("[name=shown]")
	evaluate[string](b.open(site), fmt.Sprintf(`document.body.innerHTML =
		'<form method="post" action="%s"><input name="shown" value="%s"><button name="decision" value="allow">Go</button></form>'`, page, shown))
	b.follow("button").hasStatus(403).open(s.url+accountPage).shows("main", "No services yet")

	owner.patch("map", serviceDraft{Access: "listed"}).ok()
	b.open(page).hasStatus(403).shows("[role=alert]", "members only").audit("consent-not-listed")
	equal(t, "the number of Allow buttons", b.count(allowButton), 0)
}

func TestChromiumEditsAMembersOnlyService(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	owner, alex := s.member(w, "Steve"), s.member(w, "Alex")
	const name = `Guild <b>"Hall"</b>`
	whitelist := func(id string) string {
		return fmt.Sprintf("\ufeff[\r\n{\"uuid\": %q, \"name\": \"Steve\"},\r\n{\"uuid\": %q, \"name\": \"Alex\"}\r\n]", w.uuid("Steve"), id)
	}
	b := newTab(t).signIn(s, "Steve").open(s.url + "/dash/new-service")
	b.fill("#name", name).fill("#slug", "guild").fill("#redirectUrls", "http://map.example.test/back").click("[value=listed]").click("[value=device]")
	b.fill("#allowedPlayers", w.uuid("Steve")).follow(saveButton).hasStatus(400).shows("[role=alert]", "must be https").audit("service-mistake")
	inOrder(t, "what was typed", []string{b.value("#name"), b.value("#slug"), b.value("#redirectUrls"), b.value("#allowedPlayers")},
		name, "guild", "http://map.example.test/back", w.uuid("Steve"))
	equal(t, "the ticks that were kept", b.count("[value=listed]:checked, [value=device]:checked"), 2)

	// A good file also outlasts a mistake in another field.
	b.upload("#allowedFile", whitelist(w.uuid("Alex"))).follow(saveButton).hasStatus(400)
	b.fill("#redirectUrls", siteBack).follow(saveButton).shows("h1", name).shows("main", "Listed players only: 2")
	token := alex.serviceToken("guild")

	const offline = "36532b5e-c442-3dbb-a24c-c7e55d0f979a"
	b.follow(linkTo("/dash/services/guild/edit")).audit("service-edit").fill("#name", "Guild Hall")
	b.upload("#allowedFile", whitelist(offline)).follow(saveButton).hasStatus(400).shows("[role=alert]", "offline", "Alex")
	equal(t, "the name after a bad file", owner.service("guild").Name, name)
	s.checkFor("guild", token).ok()
	b.fill("#allowedPlayers", w.uuid("Steve")).follow(saveButton).shows("main", "Saved", "Guild Hall", "Listed players only: 1")
	s.checkFor("guild", token).is(401)
	b.follow(linkTo("/dash/services/guild/edit")).fill("#allowedPlayers", "").follow(saveButton).shows("main", "Listed players only: 0")

	b.click(".confirm summary").follow(buttonOf("/dash/services/guild/secret")).shows("[role=status]", "secret")
	b.follow(`nav a[href="/dash/services"]`).audit("services").follow(linkTo("/dash/services/guild"))
	b.follow(linkTo("/dash/services/guild/delete")).audit("service-delete").follow(buttonOf("/dash/services/guild/delete"))
	b.shows("main", "is deleted", "no services yet")
}

func TestChromiumAdministers(t *testing.T) {
	w := newWorld(t)
	s := w.start(w.withAdmins("Kai"))
	s.member(w, "Steve").register(serviceDraft{
		Slug: "map", Name: "Overworld Map", Description: "A live map of our survival world.", RedirectURLs: []string{siteBack}, Permissions: catalogue(),
	})
	s.member(w, "Alex").register(serviceDraft{Slug: "launcher", Name: "Modpack Launcher", Public: true})
	names := []string{"Steve", "Alex", "Ari", "Efe", "Makena", "Noor", "Sunny", "Zuri"}
	for i, players := range []int{1, 2, 1, 3, 5, 4, 2, 3, 6, 8} {
		w.clock.advance(2 * day)
		for _, name := range names[:players] {
			s.with("User-Agent", "Totems/1.4.2").login(name)
		}
		visitor := s.with("User-Agent", "Mozilla/5.0 (Windows NT 10.0; rv:140.0) Gecko/20100101 Firefox/140.0").member(w, names[i%len(names)])
		for range 1 + players/2 {
			visitor.serviceToken("map")
		}
	}
	mod, noor := s.login("Noor"), playerPage(w.uuid("Noor"))

	b := newTab(t).signIn(s, "Kai").follow(`nav a[href="/dash/admin"]`).shows("main", "49 in the last 30 days").audit("admin")
	b.follow(linkTo("/dash/admin/players")).audit("admin-players").fill("#q", "noo").follow("[role=search] button")
	equal(t, "players found", b.count(".rows li"), 1)
	b.follow(linkTo(noor)).audit("admin-player").follow(buttonOf(noor+"/signout")).shows("main", "No live sessions")
	s.checkToken(mod).is(401)
	b.fill("#reason", "Griefing at spawn").follow(buttonOf(noor+"/ban")).shows("h1", "Banned").audit("admin-player-banned")
	b.follow(buttonOf(noor+"/unban")).shows("[role=status]", "lifted")

	b.follow(linkTo("/dash/admin/services")).audit("admin-services").follow(linkTo("/dash/services/map"))
	b.fill("#level", "verified").follow(buttonOf("/dash/services/map/verification")).audit("service")
	b.open(s.url+consentPage("map", siteBack)).shows(".tag.good", "Verified").audit("consent-verified")
	equal(t, "warnings about a verified service", b.count(".note.warn"), 0)
	b.open(s.url+"/dash/services/map").follow(buttonOf("/dash/services/map/disabled")).shows("h1", "Disabled")
	s.get(consentPage("map", siteBack)).errorPage(403, "disabled")
	b.open(s.url+"/dash/admin/audit").shows("main", "Griefing at spawn", "by Kai").audit("admin-audit")
}
