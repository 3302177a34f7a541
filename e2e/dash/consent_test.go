package dash

import (
	"net/url"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

func TestPublishedServiceRoutesHaveExactlyTheirFields(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(w.WithAdmins("Kai"))
	admin, steve := s.Member(w, "Kai"), s.Member(w, "Steve")
	made := admin.Register(DraftOf("build-moe"))
	admin.SetLevel("build-moe", "original").Ok()

	query := ServiceQuery("build-moe", SiteBack)
	s.Get("/v1/auth/service/exchange"+query).Is(302).HasHeader("Location", s.URL+"/dash/consent"+query)
	elsewhere := w.Start(WithMicrosoft, func(s *config.Settings) { s.MicrosoftDashRedirect = "https://dash.example.test" })
	elsewhere.Get("/v1/auth/service/exchange"+query+"&state=x").Is(302).HasHeader("Location", "https://dash.example.test/consent"+query+"&state=x")

	r := steve.AskServiceToken("build-moe").Ok().HasHeader("Cache-Control", "no-store")
	fields := ExactFields(t, r.Body, "accessToken", "expiresIn", "expiresAt", "permissions", "service", "user")
	for name, want := range map[string]string{
		"expiresIn":   "2592000",
		"expiresAt":   w.Clock.Now().Add(ThirtyDays).UTC().Format(`"2006-01-02T15:04:05Z"`),
		"permissions": `["profile:read"]`,
		"service":     `{"id":"` + made.ID + `","slug":"build-moe","name":"Site build-moe","verificationLevel":"original","verified":true}`,
		"user":        `{"id":"` + w.UUID("Steve") + `"}`,
	} {
		Equal(t, name, string(fields[name]), want)
	}
	token := Decode[Grant](r).AccessToken
	InOrder(t, "aud", ClaimsOf(t, token).Audience, "build-moe")
	Says(t, string(Unbase64(t, strings.Split(token, ".")[1])), `"client_id":"build-moe"`, `"service_id":"`+made.ID+`"`)
	HoldsScopes(t, "the service token", token, "profile:read")
	ExactFields(t, ExactFields(t, s.CheckToken(token).Ok().Body, "claims")["claims"], "sub", "exp", "iat")

	steve.AskServiceToken("nothing").Refused(404, "unknown_service")
	steve.AskServiceToken("").Refused(400, "invalid_request", "service")
	admin.Patch("build-moe", ServiceDraft{Flows: []string{"code"}}).Ok()
	steve.AskServiceToken("build-moe").Refused(403, "flow_not_allowed")
	admin.Patch("build-moe", ServiceDraft{RedirectURLs: []string{SiteBack + "/"}}).Ok()
	steve.AskServiceToken("build-moe").Refused(400, "invalid_redirect")
}

func TestConsentIsNotAskedAgain(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		owner, alex := s.Member(w, "Steve"), s.Member(w, "Alex")
		d := DraftOf("map")
		d.RedirectURLs = append(d.RedirectURLs, "http://localhost/back")
		owner.Register(d)
		page := ConsentPage("map", SiteBack)
		asks := func(when string, want bool) {
			t.Helper()
			got := Decode[struct{ Consented bool }](alex.Get("/v1/auth/service/consent" + ServiceQuery("map", SiteBack)).Ok())
			Equal(t, "whether the look-up asks "+when, !got.Consented, want)
			Equal(t, "whether the page asks "+when, alex.Get(page).Status == 200, want)
		}
		alex.Decide(page, "cancel")
		asks("after a refusal", true)
		alex.Decide(page, "allow")
		asks("after a consent", false)
		s.CheckFor("map", ServiceTokenIn(t, s.Member(w, "Alex").Get(page).Is(302).Location(), SiteBack, "map")).Ok()
		owner.ConsentForm(page, "allow") // another player
		const local = "http://localhost:49152/back"
		ServiceTokenIn(t, alex.Decide(ConsentPage("map", local), "allow"), local, "map")

		owner.Patch("map", ServiceDraft{Permissions: Catalogue()}).Ok()
		asks("for more", true)
		HoldsScopes(t, "the larger token", ServiceTokenIn(t, alex.Decide(page, "allow"), SiteBack, "map"), Catalogue()...)
		owner.Patch("map", ServiceDraft{Permissions: []string{}}).Ok()
		asks("for less", false)

		alex.Delete(GrantsPath + "/map").Is(204)
		alex.Delete(GrantsPath+"/map").Refused(404, "not_found")
		asks("after a withdrawal", true)
		alex.ServiceToken("map")
		asks("after a consent through the API", false)
		owner.Delete(ServicesPath + "/map").Is(204)
		owner.Register(d)
		asks("for a new service of the same slug", true)
	})
}

func TestStateComesBackUnchanged(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	d := DraftOf("map")
	d.RedirectURLs = []string{SiteBack + "?page=1"}
	s.Member(w, "Steve").Register(d)
	link := "/v1/auth/service/exchange" + ServiceQuery("map", d.RedirectURLs[0]) + "&state="
	for _, state := range []string{"a b+c&d=#%25/../ü\"<\\", strings.Repeat("/", 2000)} {
		// The way leads through a sign-in.
		v := s.Visitor(w)
		signIn := v.Get(strings.TrimPrefix(v.Get(link+url.QueryEscape(state)).Is(302).Location(), s.URL)).Is(303).Location()
		start := v.Get(WithoutFragment(signIn)).Ok().All(`href="(/dash/signin/microsoft[^"]+)"`)[0]
		page := WithoutFragment(strings.TrimPrefix(v.SignInFrom(start, "Alex").MovesOnTo(), s.URL))
		for _, answer := range [][2]string{{"cancel", "?page=1&"}, {"allow", "?page=1#"}} {
			back, err := url.ParseQuery(strings.TrimPrefix(v.Decide(page, answer[0]), SiteBack+answer[1]))
			Check(t, err)
			Equal(t, "the state after "+answer[0], back.Get("state"), state)
		}
		v.PostForm("/dash/grants/map/withdraw", nil).Is(303)
	}
	s.Get(link+strings.Repeat("s", 20_000)).ErrorPage(400, "state")
}

func TestOnlyThePageThatWasShownApproves(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	owner, alex := s.Member(w, "Steve"), s.Member(w, "Alex")
	owner.Register(DraftOf("map"))
	page := ConsentPage("map", SiteBack)
	form := alex.ConsentForm(page, "allow")
	for _, header := range [][2]string{{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "https://map.example.test"}} {
		alex.With(header[0], header[1]).PostForm(page, form).ErrorPage(403, "another site")
	}
	alex.Get(page + "&" + form.Encode()).Ok()
	alex.PostForm(page, owner.ConsentForm(page, "allow")).Ok()
	owner.Patch("map", ServiceDraft{Permissions: Catalogue()}).Ok()
	alex.PostForm(page, form).Ok()
	Equal(t, "the grants", strings.TrimSpace(string(alex.Get(GrantsPath).Ok().Body)), `{"items":[]}`)
}

func TestAModsTokenBuysOnlyTheOperatorsOwnServices(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, other := w.Start(w.WithAdmins("Kai")), w.Start()
		admin, steve, modToken := s.Member(w, "Kai"), s.Member(w, "Steve"), s.Login("Steve")
		mod := s.Bearer(modToken)
		admin.Register(DraftOf("map"))
		consented := steve.ServiceToken("map")
		for _, level := range []string{"unverified", "verified"} {
			admin.SetLevel("map", level).Ok()
			mod.AskServiceToken("map").Refused(403, "consent_required")
		}
		admin.SetLevel("map", "original").Ok()
		narrow := s.Redeem(s.Answer("Alex", s.Join(JoinRequest{Scopes: []string{"totem:read"}})))
		s.Bearer(narrow).AskServiceToken("map").Refused(403, "insufficient_scope", "profile:read")
		s.Bearer(s.Login("Alex")).ServiceToken("map")
		Equal(t, "consents that a mod gave", len(Decode[List[Service]](s.Member(w, "Alex").Get(GrantsPath).Ok()).Items), 0)

		tied, outlived := mod.ServiceToken("map"), s.Bearer(s.Login("Steve")).ServiceToken("map")
		other.CheckToken(tied).Ok()
		s.CheckToken(tied).Ok()
		s.Logout(modToken).Is(204)
		s.CheckToken(tied).Refused(401, "invalid_token")
		other.AwaitRefusal(tied)
		steve.Post(LogoutPath, "").Is(204)
		s.CheckToken(outlived).Ok()
		s.CheckToken(consented).Ok()

		// The exchange extends the mod's session, so that the new token has its whole life.
		old := s.Login("Steve")
		w.Clock.Advance(29 * Day)
		late := s.Bearer(old).ServiceToken("map")
		w.Clock.Advance(2 * Day)
		s.CheckToken(late).Ok()
		s.Member(w, "Steve").Delete(SessionsPath + "/" + ClaimsOf(t, old).SessionID).Is(204)
		s.CheckToken(late).Refused(401, "invalid_token")
	})
}

func TestWhatEndsAServiceToken(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, other := w.Start(w.WithAdmins("Kai")), w.Start()
		admin, steve := s.Member(w, "Kai"), s.Member(w, "Steve")
		alexID, steveOnly := w.UUID("Alex"), []string{w.UUID("Steve")}
		steve.Register(DraftOf("apart"))
		apart := steve.ServiceToken("apart")
		for _, c := range []struct {
			slug     string
			end      func(alex Client, slug string)
			everyone bool
			again    int // the answer to Alex's next try
		}{
			{"withdrawn", func(alex Client, slug string) { alex.Delete(GrantsPath + "/" + slug).Is(204) }, false, 200},
			{"unlisted", func(_ Client, slug string) { steve.Patch(slug, ServiceDraft{AllowedPlayers: steveOnly}).Ok() }, false, 403},
			{"emptied", func(_ Client, slug string) { steve.Patch(slug, ServiceDraft{AllowedPlayers: []string{}}).Ok() }, true, 403},
			{"disabled", func(_ Client, slug string) { admin.Patch(slug, ServiceDraft{Disabled: new(true)}).Ok() }, true, 403},
			{"deleted", func(_ Client, slug string) { steve.Delete(ServicesPath + "/" + slug).Is(204) }, true, 404},
			{"signed-out", func(Client, string) { admin.PostForm(PlayerPage(alexID)+"/signout", nil).Is(303) }, false, 401},
			{"banned", func(Client, string) { admin.PostForm(PlayerPage(alexID)+"/ban", nil).Is(303) }, false, 401},
		} {
			d := DraftOf(c.slug)
			d.AllowedPlayers = append([]string{alexID}, steveOnly...)
			steve.Register(d)
			alex := s.Member(w, "Alex")
			ended, bystander := alex.ServiceToken(c.slug), steve.ServiceToken(c.slug)
			for _, server := range []*Replica{s, other} {
				server.CheckFor(c.slug, ended).Ok()
				server.CheckFor(c.slug, bystander).Ok()
			}
			c.end(alex, c.slug)
			s.CheckFor(c.slug, ended).Refused(401, "invalid_token")
			Eventually(t, "the other server knows of "+c.slug, func() bool { return other.CheckFor(c.slug, ended).Status == 401 })
			Equal(t, "whether another player is out, when "+c.slug, s.CheckFor(c.slug, bystander).Status == 401, c.everyone)
			alex.AskServiceToken(c.slug).Is(c.again)
		}
		s.CheckFor("apart", apart).Ok()
	})
}
