package dash

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

const (
	communityName  = "Blockton <b> & Friends of the Far Lands"
	logoWithScript = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 30 10"><rect width="30" height="10" fill="teal"/><script>document.title = "ran"</script></svg>`
)

func asCommunity(t *testing.T) func(*config.Settings) {
	logo := filepath.Join(t.TempDir(), "logo.html")
	Check(t, os.WriteFile(logo, []byte(logoWithScript), 0o600))
	return func(s *config.Settings) {
		s.Name, s.LogoFile, s.PrivacyURL, s.Registration = communityName, logo, "https://example.test/rules#privacy", "admins"
	}
}

func TestPagesAreTheCommunitys(t *testing.T) {
	w := NewWorld(t)
	plain, s := w.Start(WithMicrosoft), w.Start(WithMicrosoft, asCommunity(t))
	for _, page := range []Reply{s.Get(SignInPage).Ok(), s.Member(w, "Alex").Get(AccountPage).Ok(), s.Get("/dash/admin-link").Is(400)} {
		InOrder(t, "the name in the title", page.All(`<title>.* · ([^<]+)</title>`), communityName)
		Says(t, string(page.Body), `src="/dash/logo"`, `href="https://example.test/rules#privacy"`)
	}
	logo := s.Get("/dash/logo").Ok().HasHeader("Content-Type", "image/svg+xml").
		HasHeader("X-Content-Type-Options", "nosniff").HasHeader("Content-Disposition", "attachment")
	Says(t, logo.Header.Get("Content-Security-Policy"), "default-src 'none'", "sandbox")
	InOrder(t, "the default name", plain.Get(SignInPage).Ok().All(`<title>.* · ([^<]+)</title>`), "Irondoor")
}

func TestClosedRegistration(t *testing.T) {
	w := NewWorld(t)
	owner := w.Start(WithMicrosoft).Member(w, "Zuri")
	owner.Register(DraftOf("older"))
	s := w.Start(w.WithAdmins("Kai"), asCommunity(t))
	owner, alex, admin := owner.At(s.URL), s.Member(w, "Alex"), s.Member(w, "Kai")
	for _, player := range []Client{owner, alex} {
		PostJSON(player, ServicesPath, DraftOf("shop")).Refused(403, "registration_closed")
		player.Get("/dash/new-service").ErrorPage(403, "Only admins")
		player.PostForm("/dash/new-service", url.Values{"slug": {"shop"}, "name": {"Shop"}, "redirectUrls": {SiteBack}}).Is(403)
	}
	owner.Patch("older", ServiceDraft{Description: "Still mine"}).Ok()
	admin.Register(DraftOf("shop"))
	count := func(c Client, page, target string) int { return len(c.Get(page).Ok().All(`href="(` + target + `)"`)) }
	for player, want := range map[*Client][2]int{&alex: {0, 0}, &owner: {1, 0}, &admin: {1, 1}} {
		Equal(t, "the tab and the button", [2]int{count(*player, AccountPage, "/dash/services"), count(*player, "/dash/services", "/dash/new-service")}, want)
	}
}

func TestTilesShowTheSitesThatAPlayerMayEnter(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"), w.NewGame("Steve").Followed)
		admin, steve, alex := s.Member(w, "Kai"), s.Member(w, "Steve"), s.Member(w, "Alex")
		w.AddSite("members", "https://members.example.test", "", "members")
		w.AddSite("closed", "https://closed.example.test", "")
		admin.Patch("closed", ServiceDraft{Disabled: new(true)}).Ok()
		alex.Register(DraftOf("a-players"))
		_, err := w.Registry().Create(t.Context(), identity.Shell(), registry.Draft{Slug: new("wiki"), Name: new("Wiki"), RedirectURLs: []string{"https://wiki.example.test/back"}})
		Check(t, err)
		tiles := func(c Client) []string { return c.Get(AccountPage).Ok().All(`<li><a href="(http[^"]+)"><b>`) }
		Eventually(t, "the whitelist is read", func() bool { return len(tiles(steve)) > 1 })
		InOrder(t, "a member's tiles", tiles(steve), "https://members.example.test/", "https://wiki.example.test/")
		InOrder(t, "a stranger's tiles", tiles(alex), "https://wiki.example.test/")

		services := func(c Client) []string { return c.Get("/dash/services").Ok().All(`href="/dash/services/([a-z-]+)"`) }
		InOrder(t, "an admin's services", services(admin), "closed", "members", "wiki")
		InOrder(t, "a player's services", services(alex), "a-players")
	})
}

func TestAnAdminsFirstPageSaysWhatIsMissing(t *testing.T) {
	w := NewWorld(t)
	admin := w.Start(w.WithAdmins("Kai")).Member(w, "Kai")
	missing := func() []string {
		return admin.Get(adminPage).Ok().All(`<h3>([^<]+)</h3><p class="hint">[^<]*</p></div><span class="tag warn">`)
	}
	InOrder(t, "what is missing", missing(), "HTTPS", "Your game server", "A site behind the gate", "Your community's name", "A secret for the keys")
	game := w.NewGame("Steve")
	admin = admin.At(w.Start(w.WithAdmins("Kai"), game.Followed, asCommunity(t)).URL)
	w.AddSite("members", "https://members.example.test", "", "members")
	w.AddSite("open", "https://open.example.test", "")
	InOrder(t, "what is missing", missing(), "HTTPS", "World open", "A secret for the keys")
	game.Write(group.Whitelist, "[{")
	Eventually(t, "the broken file is named", func() bool { return slices.Contains(missing(), "The files behind the group members") })
}

func TestAPlayerWhomTheGameBansReadsSo(t *testing.T) {
	w := NewWorld(t)
	game := w.NewGame("Steve")
	game.Write(group.Bans, fmt.Sprintf(`[{"uuid": %q, "name": "Steve", "expires": "forever"}]`, w.UUID("Steve")))
	s := w.Start(w.WithAdmins("Kai"), game.Followed)
	admin, steve := s.Member(w, "Kai"), s.Member(w, "Steve")
	for _, name := range []string{"crew-members", "crew-banned"} { // kept by hand, so no game's
		_, err := w.Groups().Add(t.Context(), identity.Shell(), name, []string{map[string]string{"crew-members": "Kai", "crew-banned": "Steve"}[name]})
		Check(t, err)
	}
	for _, name := range []string{"members", "crew-members"} {
		d := DraftOf("for-" + name)
		d.AllowedGroups = []string{name}
		admin.Register(d)
	}
	w.AddSite("map", "https://map.example.test", "", "members")
	Eventually(t, "the bans are read", func() bool { return w.Number(`SELECT COUNT(*) FROM group_members WHERE list = 'banned'`) == 1 })
	steve.AskServiceToken("for-members").Refused(403, "banned_in_game")
	steve.AskServiceToken("for-crew-members").Refused(403, "not_listed")
	s.Member(w, "Alex").AskServiceToken("for-members").Refused(403, "not_listed")
	steve.Get(steve.AskGate("map", "/.irondoor/start", "").Is(302).Target()).ErrorPage(403, "banned on the game server")
}

func TestPagesShowNamesAndBans(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		admin, alex := s.Member(w, "Kai"), s.Member(w, "Alex")
		alex.Register(DraftOf("shop"))
		_, err := w.Groups().Add(t.Context(), identity.Shell(), "crew", []string{"Alex", "Kai"})
		Check(t, err)
		admin.Patch("shop", ServiceDraft{AllowedGroups: []string{"crew"}}).Ok()

		p := Party{Client: s.Client, Issuer: w.PublicURL, ID: "shop"}
		lines := alex.Get(p.Link("scope", "openid profile profile:read")).Ok().All(`<li>([^<]+)</li>`)
		Equal(t, fmt.Sprintf("the number of the lines %q", lines), len(lines), 2)

		alex.ServiceToken("shop")
		Says(t, string(admin.Get(PlayerPage(w.UUID("Alex"))).Ok().Body), "Site shop</")
		Says(t, string(admin.Get("/dash/services/shop").Ok().Body), ">Alex</a>", "state=RANDOM")
		for _, page := range []string{"/audit", "/groups"} {
			Says(t, string(admin.Get(adminPage+page).Ok().Body), `/shop">Site shop</a>`)
		}
		admin.PostForm(PlayerPage(w.UUID("Alex"))+"/ban", nil).Is(303)
		for _, page := range []string{"/players", "/groups/crew"} {
			InOrder(t, "the banned in "+page, admin.Get(adminPage+page).Ok().All(`<b>(\w+)</b></a> <span class="tag bad">Banned`), "Alex")
		}
	})
}

func TestAnOwnerBecomesAdminInChromium(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithGame, w.NewGame("Steve").Followed, asCommunity(t))
	w.AddSite("map", "https://map.example.test", "")
	w.AddSite("of-the-nether", "https://a-rather-long-name-for-the-nether.maps.example.test", "")
	link := s.URL + adminLink(w)
	b := NewTab(t).Open(link).Audit("community-signin").EnterCode(s.GameCode("Steve")).Shows("main", communityName, "Steve").Audit("admin-link")
	b.Follow(SaveButton).Shows("main", "You are an admin", "Your set-up").Audit("admin-first")
	b.Open(s.URL+AccountPage).Shows(".tiles", "World map", "map.example.test").Audit("tiles")
	b.Open(link).HasStatus(400).Shows("h1", "no longer works").Audit("admin-link-used")
}
