package dash

import (
	"slices"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

// shop is a service with every flow and two permissions, at which Alex holds
// one of each thing that can remember authority.
type shop struct {
	w           *World
	s           *Replica
	p           Party
	admin, alex Client
	// uses tells for each of them whether it still gives totem:write.
	uses map[string]func() bool
}

func openShop(w *World, s *Replica) shop {
	const scope = PartyScope + " totem:write"
	admin, alex, d := s.Member(w, "Kai"), s.Member(w, "Alex"), DraftOf("shop")
	d.Permissions, d.Flows = []string{"profile:read", "totem:write"}, []string{"fragment", "code", "device"}
	p := Party{Client: s.Client, Issuer: w.PublicURL, ID: "shop", Secret: admin.Register(d).ClientSecret}
	admin.SetLevel("shop", "original").Ok()
	passes := func(token string) func() bool {
		s.CheckFor("shop", token).Ok() // so that it is remembered
		return func() bool { return s.Bearer(token).Get(CheckPath+"?service=shop&scope=totem:write").Status == 200 }
	}
	buys := func(r Reply) bool { return r.Status == 200 && strings.Contains(r.Tokens().Scope, "totem:write") }
	byCode, byDevice := p.Tokens(alex, "scope", scope), p.Poll(p.ApprovedDevice(alex, "scope", scope)).Tokens()
	code, device := p.Code(alex, "scope", scope), p.ApprovedDevice(alex, "scope", scope)
	return shop{w, s, p, admin, alex, map[string]func() bool{
		"fragment token":  passes(alex.ServiceToken("shop")),
		"fragment by mod": passes(s.Bearer(s.Login("Alex")).ServiceToken("shop")),
		"code token":      passes(byCode.Access),
		"code refresh":    func() bool { return buys(p.Refresh(byCode.Refresh)) },
		"code unused":     func() bool { return buys(p.Trade(code)) },
		"device token":    passes(byDevice.Access),
		"device refresh":  func() bool { return buys(p.Refresh(byDevice.Refresh)) },
		"device unused":   func() bool { return buys(p.Poll(device)) },
	}}
}

func TestEachWayOfTakingAuthorityReachesEachPlaceThatRemembersIt(t *testing.T) {
	patch := func(d ServiceDraft) func(shop) { return func(sh shop) { sh.admin.Patch("shop", d).Ok() } }
	everything := []string{"fragment", "code", "device"}
	for name, way := range map[string]struct {
		take func(shop)
		ends []string // how the names of the uses that end begin
	}{
		"description":      {patch(ServiceDraft{Description: "A store"}), nil},
		"added permission": {patch(ServiceDraft{Permissions: Catalogue()}), nil},
		"permission":       {patch(ServiceDraft{Permissions: []string{"profile:read"}}), everything},
		"fragment flow":    {patch(ServiceDraft{Flows: []string{"code", "device"}}), []string{"fragment"}},
		"code flow":        {patch(ServiceDraft{Flows: []string{"fragment", "device"}}), []string{"code"}},
		"device flow":      {patch(ServiceDraft{Flows: []string{"fragment", "code"}}), []string{"device"}},
		"redirect": {func(sh shop) {
			sh.w.Run("service", "edit", "shop", "--redirect", "https://other.example.test/")
		}, []string{"code unused"}},
		"list alone": {patch(ServiceDraft{AllowedPlayers: []string{"5627dd98-e6be-4c21-b8a8-e92344183641"}}), everything},
		"disabling":  {patch(ServiceDraft{Disabled: new(true)}), everything},
		"deletion":   {func(sh shop) { sh.admin.Delete(ServicesPath + "/shop").Is(204) }, everything},
		"level":      {func(sh shop) { sh.admin.SetLevel("shop", "verified").Ok() }, []string{"fragment by mod"}},
		"consent":    {func(sh shop) { sh.alex.Delete(GrantsPath + "/shop").Is(204) }, everything},
		"sign-out":   {func(sh shop) { sh.alex.Delete(SessionsPath).Is(204) }, everything},
		"erasure":    {func(sh shop) { sh.alex.Delete(SelfPath).Is(204) }, everything},
		"ban":        {func(sh shop) { sh.admin.PostForm(PlayerPage(sh.w.UUID("Alex"))+"/ban", nil).Is(303) }, everything},
	} {
		t.Run(name, func(t *testing.T) {
			OnEachEngine(t, func(t *testing.T, w *World) {
				sh := openShop(w, w.Start(w.WithAdmins("Kai")))
				way.take(sh)
				for use, works := range sh.uses {
					ends := slices.ContainsFunc(way.ends, func(start string) bool { return strings.HasPrefix(use, start) })
					Equal(t, "the working of "+use, works(), !ends)
				}
			})
		})
	}
}

func TestTakingAPermissionEndsOnlyTheSessionsThatHoldIt(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		sh := openShop(w, w.Start(w.WithAdmins("Kai"), func(s *config.Settings) { s.Scopes = "profile:read,totem:write,totem" }))
		sh.admin.Patch("shop", ServiceDraft{Permissions: []string{"profile:read", "totem:write", "totem"}}).Ok()
		with, without := sh.p.Tokens(sh.alex, "scope", "totem"), sh.p.Tokens(sh.alex, "scope", "totem:write")
		sh.admin.Patch("shop", ServiceDraft{Permissions: []string{"profile:read", "totem:write"}}).Ok()
		sh.s.CheckFor("shop", with.Access).Is(401)
		sh.s.CheckFor("shop", without.Access).Ok()
	})
}

// Format 1 left such sessions live.
func TestALiveSessionLacksAPermissionThatItsServiceHasLost(t *testing.T) {
	w := NewWorld(t)
	token := openShop(w, w.Start(w.WithAdmins("Kai"))).alex.ServiceToken("shop")
	w.Exec(`UPDATE services SET permissions = 'profile:read'`)
	holder := w.Start().Bearer(token)
	holder.Get(CheckPath + "?scope=profile:read").Ok()
	holder.Get(CheckPath+"?scope=totem:write").Refused(403, "insufficient_scope")
}

func TestAScopeThatLeftTheCatalogueIsNeverMinted(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		before := w.Start(w.WithAdmins("Kai"))
		sh := openShop(w, before)
		const scope = PartyScope + " totem:write"
		old, code, mod, proof := sh.p.Tokens(sh.alex, "scope", scope), sh.p.Code(sh.alex, "scope", scope), before.Login("Alex"), before.Prove("Alex")
		before.Stop()

		s := w.Start(w.WithAdmins("Kai"), func(s *config.Settings) { s.Scopes = "profile:read" })
		p, newcomer := Party{Client: s.Client, Issuer: w.PublicURL, ID: "shop", Secret: sh.p.Secret}, s.Member(w, "Zuri")
		for what, token := range map[string]string{
			"an earlier join":   s.Redeem(proof),
			"an exchange":       Decode[Grant](s.With("Cookie", "auth_token="+mod).Get("/v1/auth/session/exchange").Ok()).AccessToken,
			"a mod's purchase":  s.Bearer(mod).ServiceToken("shop"),
			"a refresh":         p.Refresh(old.Refresh, "scope", scope).Tokens().Access,
			"an earlier code":   p.Trade(code).Tokens().Access,
			"the fragment flow": newcomer.ServiceToken("shop"),
			"the code flow":     p.Tokens(newcomer, "scope", scope).Access,
			"the device flow":   p.Poll(p.ApprovedDevice(newcomer, "scope", "")).Tokens().Access,
		} {
			if got := ClaimsOf(t, token).Scope; strings.Contains(got, "totem") || !strings.Contains(got, "profile:read") {
				t.Errorf("%s minted the scopes %q", what, got)
			}
		}
		s.Bearer(mod).Get(CheckPath+"?scope=totem:write").Refused(403, "insufficient_scope")
		s.Member(w, "Kai").Patch("shop", ServiceDraft{Name: "Store", Permissions: []string{"profile:read", "totem:write"}}).Ok()
	})
}

func TestAListAloneMakesAServiceMembersOnly(t *testing.T) {
	w := NewWorld(t)
	steve := w.Start(WithMicrosoft).Member(w, "Steve")
	steve.Register(DraftOf("map"))
	list := []string{w.UUID("Alex")}
	Equal(t, "the access that was asked for", Decode[Service](steve.Patch("map", ServiceDraft{Access: "everyone", AllowedPlayers: list}).Ok()).Access, "everyone")
	Equal(t, "the access after an empty list", Decode[Service](steve.Patch("map", ServiceDraft{AllowedPlayers: []string{}}).Ok()).Access, "everyone")
	Equal(t, "the access after a list", Decode[Service](steve.Patch("map", ServiceDraft{AllowedPlayers: list}).Ok()).Access, "listed")
}

func TestASessionFromTheCodeFlowShowsThePlayersBrowser(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, BehindProxy)
	p := s.Party(w, s.Member(w, "Steve"), "map", false)
	p.Client = p.From("198.51.100.9").With("User-Agent", "Backend/1")
	alex := s.From("203.0.113.5").With("User-Agent", "Browser/2").Member(w, "Alex")
	p.Tokens(alex)
	sessions := s.Sessions(alex.Cookie(DashCookie), "").Items
	Equal(t, "the number of sessions", len(sessions), 2)
	for _, session := range sessions {
		Equal(t, "the client", session.IP+" "+session.UserAgent, "203.0.113.5 Browser/2")
	}
}
