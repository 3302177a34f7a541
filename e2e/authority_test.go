package e2e

import (
	"slices"
	"strings"
	"testing"

	"irondoor/internal/config"
)

// shop is a service with every flow and two permissions, at which Alex holds
// one of each thing that can remember authority.
type shop struct {
	w           *world
	s           *replica
	p           party
	admin, alex client
	// uses tells for each of them whether it still gives totem:write.
	uses map[string]func() bool
}

func openShop(w *world, s *replica) shop {
	const scope = partyScope + " totem:write"
	admin, alex, d := s.member(w, "Kai"), s.member(w, "Alex"), draftOf("shop")
	d.Permissions, d.Flows = []string{"profile:read", "totem:write"}, []string{"fragment", "code", "device"}
	p := party{s.client, w.publicURL, "shop", admin.register(d).ClientSecret}
	admin.setLevel("shop", "original").ok()
	passes := func(token string) func() bool {
		s.checkFor("shop", token).ok() // so that it is remembered
		return func() bool { return s.bearer(token).get(checkPath+"?service=shop&scope=totem:write").status == 200 }
	}
	buys := func(r reply) bool { return r.status == 200 && strings.Contains(r.tokens().Scope, "totem:write") }
	byCode, byDevice := p.tokens(alex, "scope", scope), p.poll(p.approvedDevice(alex, "scope", scope)).tokens()
	code, device := p.code(alex, "scope", scope), p.approvedDevice(alex, "scope", scope)
	return shop{w, s, p, admin, alex, map[string]func() bool{
		"fragment token":  passes(alex.serviceToken("shop")),
		"fragment by mod": passes(s.bearer(s.login("Alex")).serviceToken("shop")),
		"code token":      passes(byCode.Access),
		"code refresh":    func() bool { return buys(p.refresh(byCode.Refresh)) },
		"code unused":     func() bool { return buys(p.trade(code)) },
		"device token":    passes(byDevice.Access),
		"device refresh":  func() bool { return buys(p.refresh(byDevice.Refresh)) },
		"device unused":   func() bool { return buys(p.poll(device)) },
	}}
}

func TestEachWayOfTakingAuthorityReachesEachPlaceThatRemembersIt(t *testing.T) {
	patch := func(d serviceDraft) func(shop) { return func(sh shop) { sh.admin.patch("shop", d).ok() } }
	everything := []string{"fragment", "code", "device"}
	for name, way := range map[string]struct {
		take func(shop)
		ends []string // how the names of the uses that end begin
	}{
		"description":      {patch(serviceDraft{Description: "A store"}), nil},
		"added permission": {patch(serviceDraft{Permissions: catalogue()}), nil},
		"permission":       {patch(serviceDraft{Permissions: []string{"profile:read"}}), everything},
		"fragment flow":    {patch(serviceDraft{Flows: []string{"code", "device"}}), []string{"fragment"}},
		"code flow":        {patch(serviceDraft{Flows: []string{"fragment", "device"}}), []string{"code"}},
		"device flow":      {patch(serviceDraft{Flows: []string{"fragment", "code"}}), []string{"device"}},
		"redirect": {func(sh shop) {
			sh.w.run("service", "edit", "shop", "--redirect", "https://other.example.test/")
		}, []string{"code unused"}},
		"list alone": {patch(serviceDraft{AllowedPlayers: []string{"5627dd98-e6be-4c21-b8a8-e92344183641"}}), everything},
		"disabling":  {patch(serviceDraft{Disabled: new(true)}), everything},
		"deletion":   {func(sh shop) { sh.admin.delete(servicesPath + "/shop").is(204) }, everything},
		"level":      {func(sh shop) { sh.admin.setLevel("shop", "verified").ok() }, []string{"fragment by mod"}},
		"consent":    {func(sh shop) { sh.alex.delete(grantsPath + "/shop").is(204) }, everything},
		"sign-out":   {func(sh shop) { sh.alex.delete(sessionsPath).is(204) }, everything},
		"erasure":    {func(sh shop) { sh.alex.delete(selfPath).is(204) }, everything},
		"ban":        {func(sh shop) { sh.admin.postForm(playerPage(sh.w.uuid("Alex"))+"/ban", nil).is(303) }, everything},
	} {
		t.Run(name, func(t *testing.T) {
			onEachEngine(t, func(t *testing.T, w *world) {
				sh := openShop(w, w.start(w.withAdmins("Kai")))
				way.take(sh)
				for use, works := range sh.uses {
					ends := slices.ContainsFunc(way.ends, func(start string) bool { return strings.HasPrefix(use, start) })
					equal(t, "the working of "+use, works(), !ends)
				}
			})
		})
	}
}

func TestTakingAPermissionEndsOnlyTheSessionsThatHoldIt(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		sh := openShop(w, w.start(w.withAdmins("Kai"), func(s *config.Settings) { s.Scopes = "profile:read,totem:write,totem" }))
		sh.admin.patch("shop", serviceDraft{Permissions: []string{"profile:read", "totem:write", "totem"}}).ok()
		with, without := sh.p.tokens(sh.alex, "scope", "totem"), sh.p.tokens(sh.alex, "scope", "totem:write")
		sh.admin.patch("shop", serviceDraft{Permissions: []string{"profile:read", "totem:write"}}).ok()
		sh.s.checkFor("shop", with.Access).is(401)
		sh.s.checkFor("shop", without.Access).ok()
	})
}

// Format 1 left such sessions live.
func TestALiveSessionLacksAPermissionThatItsServiceHasLost(t *testing.T) {
	w := newWorld(t)
	token := openShop(w, w.start(w.withAdmins("Kai"))).alex.serviceToken("shop")
	w.exec(`UPDATE services SET permissions = 'profile:read'`)
	holder := w.start().bearer(token)
	holder.get(checkPath + "?scope=profile:read").ok()
	holder.get(checkPath+"?scope=totem:write").refused(403, "insufficient_scope")
}

func TestAScopeThatLeftTheCatalogueIsNeverMinted(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		before := w.start(w.withAdmins("Kai"))
		sh := openShop(w, before)
		const scope = partyScope + " totem:write"
		old, code, mod, proof := sh.p.tokens(sh.alex, "scope", scope), sh.p.code(sh.alex, "scope", scope), before.login("Alex"), before.prove("Alex")
		before.stop()

		s := w.start(w.withAdmins("Kai"), func(s *config.Settings) { s.Scopes = "profile:read" })
		p, newcomer := party{s.client, w.publicURL, "shop", sh.p.secret}, s.member(w, "Zuri")
		for what, token := range map[string]string{
			"an earlier join":   s.redeem(proof),
			"an exchange":       decode[grant](s.with("Cookie", "auth_token="+mod).get("/v1/auth/session/exchange").ok()).AccessToken,
			"a mod's purchase":  s.bearer(mod).serviceToken("shop"),
			"a refresh":         p.refresh(old.Refresh, "scope", scope).tokens().Access,
			"an earlier code":   p.trade(code).tokens().Access,
			"the fragment flow": newcomer.serviceToken("shop"),
			"the code flow":     p.tokens(newcomer, "scope", scope).Access,
			"the device flow":   p.poll(p.approvedDevice(newcomer, "scope", "")).tokens().Access,
		} {
			if got := claimsOf(t, token).Scope; strings.Contains(got, "totem") || !strings.Contains(got, "profile:read") {
				t.Errorf("%s minted the scopes %q", what, got)
			}
		}
		s.bearer(mod).get(checkPath+"?scope=totem:write").refused(403, "insufficient_scope")
		s.member(w, "Kai").patch("shop", serviceDraft{Name: "Store", Permissions: []string{"profile:read", "totem:write"}}).ok()
	})
}

func TestAListAloneMakesAServiceMembersOnly(t *testing.T) {
	w := newWorld(t)
	steve := w.start(withMicrosoft).member(w, "Steve")
	steve.register(draftOf("map"))
	list := []string{w.uuid("Alex")}
	equal(t, "the access that was asked for", decode[service](steve.patch("map", serviceDraft{Access: "everyone", AllowedPlayers: list}).ok()).Access, "everyone")
	equal(t, "the access after an empty list", decode[service](steve.patch("map", serviceDraft{AllowedPlayers: []string{}}).ok()).Access, "everyone")
	equal(t, "the access after a list", decode[service](steve.patch("map", serviceDraft{AllowedPlayers: list}).ok()).Access, "listed")
}

func TestASessionFromTheCodeFlowShowsThePlayersBrowser(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft, behindProxy)
	p := s.party(w, s.member(w, "Steve"), "map", false)
	p.client = p.from("198.51.100.9").with("User-Agent", "Backend/1")
	alex := s.from("203.0.113.5").with("User-Agent", "Browser/2").member(w, "Alex")
	p.tokens(alex)
	sessions := s.sessions(alex.cookie(dashCookie), "").Items
	equal(t, "the number of sessions", len(sessions), 2)
	for _, session := range sessions {
		equal(t, "the client", session.IP+" "+session.UserAgent, "203.0.113.5 Browser/2")
	}
}
