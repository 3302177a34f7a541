package e2e

import (
	"net/url"
	"strings"
	"testing"

	"irondoor/internal/config"
)

func TestPublishedServiceRoutesHaveExactlyTheirFields(t *testing.T) {
	w := newWorld(t)
	s := w.start(w.withAdmins("Kai"))
	admin, steve := s.member(w, "Kai"), s.member(w, "Steve")
	made := admin.register(draftOf("build-moe"))
	admin.setLevel("build-moe", "original").ok()

	query := serviceQuery("build-moe", siteBack)
	s.get("/v1/auth/service/exchange"+query).is(302).hasHeader("Location", s.url+"/dash/consent"+query)
	elsewhere := w.start(withMicrosoft, func(s *config.Settings) { s.MicrosoftDashRedirect = "https://dash.example.test" })
	elsewhere.get("/v1/auth/service/exchange"+query+"&state=x").is(302).hasHeader("Location", "https://dash.example.test/consent"+query+"&state=x")

	r := steve.askServiceToken("build-moe").ok().hasHeader("Cache-Control", "no-store")
	fields := exactFields(t, r.body, "accessToken", "expiresIn", "expiresAt", "permissions", "service", "user")
	for name, want := range map[string]string{
		"expiresIn":   "2592000",
		"expiresAt":   w.clock.now().Add(thirtyDays).UTC().Format(`"2006-01-02T15:04:05Z"`),
		"permissions": `["profile:read"]`,
		"service":     `{"id":"` + made.ID + `","slug":"build-moe","name":"Site build-moe","verificationLevel":"original","verified":true}`,
		"user":        `{"id":"` + w.uuid("Steve") + `"}`,
	} {
		equal(t, name, string(fields[name]), want)
	}
	token := decode[grant](r).AccessToken
	inOrder(t, "aud", claimsOf(t, token).Audience, "build-moe")
	says(t, string(unbase64(t, strings.Split(token, ".")[1])), `"client_id":"build-moe"`, `"service_id":"`+made.ID+`"`)
	holdsScopes(t, "the service token", token, "profile:read")
	exactFields(t, exactFields(t, s.checkToken(token).ok().body, "claims")["claims"], "sub", "exp", "iat")

	steve.askServiceToken("nothing").refused(404, "unknown_service")
	steve.askServiceToken("").refused(400, "invalid_request", "service")
	admin.patch("build-moe", serviceDraft{Flows: []string{"code"}}).ok()
	steve.askServiceToken("build-moe").refused(403, "flow_not_allowed")
	admin.patch("build-moe", serviceDraft{RedirectURLs: []string{siteBack + "/"}}).ok()
	steve.askServiceToken("build-moe").refused(400, "invalid_redirect")
}

func TestConsentIsNotAskedAgain(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		owner, alex := s.member(w, "Steve"), s.member(w, "Alex")
		d := draftOf("map")
		d.RedirectURLs = append(d.RedirectURLs, "http://localhost/back")
		owner.register(d)
		page := consentPage("map", siteBack)
		asks := func(when string, want bool) {
			t.Helper()
			got := decode[struct{ Consented bool }](alex.get("/v1/auth/service/consent" + serviceQuery("map", siteBack)).ok())
			equal(t, "whether the look-up asks "+when, !got.Consented, want)
			equal(t, "whether the page asks "+when, alex.get(page).status == 200, want)
		}
		alex.decide(page, "cancel")
		asks("after a refusal", true)
		alex.decide(page, "allow")
		asks("after a consent", false)
		s.checkFor("map", serviceTokenIn(t, s.member(w, "Alex").get(page).is(302).location(), siteBack, "map")).ok()
		owner.consentForm(page, "allow") // another player
		const local = "http://localhost:49152/back"
		serviceTokenIn(t, alex.decide(consentPage("map", local), "allow"), local, "map")

		owner.patch("map", serviceDraft{Permissions: catalogue()}).ok()
		asks("for more", true)
		holdsScopes(t, "the larger token", serviceTokenIn(t, alex.decide(page, "allow"), siteBack, "map"), catalogue()...)
		owner.patch("map", serviceDraft{Permissions: []string{}}).ok()
		asks("for less", false)

		alex.delete(grantsPath + "/map").is(204)
		alex.delete(grantsPath+"/map").refused(404, "not_found")
		asks("after a withdrawal", true)
		alex.serviceToken("map")
		asks("after a consent through the API", false)
		owner.delete(servicesPath + "/map").is(204)
		owner.register(d)
		asks("for a new service of the same slug", true)
	})
}

func TestStateComesBackUnchanged(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	d := draftOf("map")
	d.RedirectURLs = []string{siteBack + "?page=1"}
	s.member(w, "Steve").register(d)
	link := "/v1/auth/service/exchange" + serviceQuery("map", d.RedirectURLs[0]) + "&state="
	for _, state := range []string{"a b+c&d=#%25/../ü\"<\\", strings.Repeat("/", 2000)} {
		// The way leads through a sign-in.
		v := s.visitor(w)
		signIn := v.get(strings.TrimPrefix(v.get(link+url.QueryEscape(state)).is(302).location(), s.url)).is(303).location()
		start := v.get(withoutFragment(signIn)).ok().all(`href="(/dash/signin/microsoft[^"]+)"`)[0]
		page := withoutFragment(strings.TrimPrefix(v.signInFrom(start, "Alex").movesOnTo(), s.url))
		for _, answer := range [][2]string{{"cancel", "?page=1&"}, {"allow", "?page=1#"}} {
			back, err := url.ParseQuery(strings.TrimPrefix(v.decide(page, answer[0]), siteBack+answer[1]))
			check(t, err)
			equal(t, "the state after "+answer[0], back.Get("state"), state)
		}
		v.postForm("/dash/grants/map/withdraw", nil).is(303)
	}
	s.get(link+strings.Repeat("s", 20_000)).errorPage(400, "state")
}

func TestOnlyThePageThatWasShownApproves(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	owner, alex := s.member(w, "Steve"), s.member(w, "Alex")
	owner.register(draftOf("map"))
	page := consentPage("map", siteBack)
	form := alex.consentForm(page, "allow")
	for _, header := range [][2]string{{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "https://map.example.test"}} {
		alex.with(header[0], header[1]).postForm(page, form).errorPage(403, "another site")
	}
	alex.get(page + "&" + form.Encode()).ok()
	alex.postForm(page, owner.consentForm(page, "allow")).ok()
	owner.patch("map", serviceDraft{Permissions: catalogue()}).ok()
	alex.postForm(page, form).ok()
	equal(t, "the grants", strings.TrimSpace(string(alex.get(grantsPath).ok().body)), `{"items":[]}`)
}

func TestAModsTokenBuysOnlyTheOperatorsOwnServices(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, other := w.start(w.withAdmins("Kai")), w.start()
		admin, steve, modToken := s.member(w, "Kai"), s.member(w, "Steve"), s.login("Steve")
		mod := s.bearer(modToken)
		admin.register(draftOf("map"))
		consented := steve.serviceToken("map")
		for _, level := range []string{"unverified", "verified"} {
			admin.setLevel("map", level).ok()
			mod.askServiceToken("map").refused(403, "consent_required")
		}
		admin.setLevel("map", "original").ok()
		narrow := s.redeem(s.answer("Alex", s.join(joinRequest{Scopes: []string{"totem:read"}})))
		s.bearer(narrow).askServiceToken("map").refused(403, "insufficient_scope", "profile:read")
		s.bearer(s.login("Alex")).serviceToken("map")
		equal(t, "consents that a mod gave", len(decode[list[service]](s.member(w, "Alex").get(grantsPath).ok()).Items), 0)

		tied, outlived := mod.serviceToken("map"), s.bearer(s.login("Steve")).serviceToken("map")
		other.checkToken(tied).ok()
		s.checkToken(tied).ok()
		s.logout(modToken).is(204)
		s.checkToken(tied).refused(401, "invalid_token")
		other.awaitRefusal(tied)
		steve.post(logoutPath, "").is(204)
		s.checkToken(outlived).ok()
		s.checkToken(consented).ok()

		// The exchange extends the mod's session, so that the new token has its whole life.
		old := s.login("Steve")
		w.clock.advance(29 * day)
		late := s.bearer(old).serviceToken("map")
		w.clock.advance(2 * day)
		s.checkToken(late).ok()
		s.member(w, "Steve").delete(sessionsPath + "/" + claimsOf(t, old).SessionID).is(204)
		s.checkToken(late).refused(401, "invalid_token")
	})
}

func TestWhatEndsAServiceToken(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, other := w.start(w.withAdmins("Kai")), w.start()
		admin, steve := s.member(w, "Kai"), s.member(w, "Steve")
		alexID, steveOnly := w.uuid("Alex"), []string{w.uuid("Steve")}
		steve.register(draftOf("apart"))
		apart := steve.serviceToken("apart")
		for _, c := range []struct {
			slug     string
			end      func(alex client, slug string)
			everyone bool
			again    int // the answer to Alex's next try
		}{
			{"withdrawn", func(alex client, slug string) { alex.delete(grantsPath + "/" + slug).is(204) }, false, 200},
			{"unlisted", func(_ client, slug string) { steve.patch(slug, serviceDraft{AllowedPlayers: steveOnly}).ok() }, false, 403},
			{"emptied", func(_ client, slug string) { steve.patch(slug, serviceDraft{AllowedPlayers: []string{}}).ok() }, true, 403},
			{"disabled", func(_ client, slug string) { admin.patch(slug, serviceDraft{Disabled: new(true)}).ok() }, true, 403},
			{"deleted", func(_ client, slug string) { steve.delete(servicesPath + "/" + slug).is(204) }, true, 404},
			{"signed-out", func(client, string) { admin.postForm(playerPage(alexID)+"/signout", nil).is(303) }, false, 401},
			{"banned", func(client, string) { admin.postForm(playerPage(alexID)+"/ban", nil).is(303) }, false, 401},
		} {
			d := draftOf(c.slug)
			d.AllowedPlayers = append([]string{alexID}, steveOnly...)
			steve.register(d)
			alex := s.member(w, "Alex")
			ended, bystander := alex.serviceToken(c.slug), steve.serviceToken(c.slug)
			for _, server := range []*replica{s, other} {
				server.checkFor(c.slug, ended).ok()
				server.checkFor(c.slug, bystander).ok()
			}
			c.end(alex, c.slug)
			s.checkFor(c.slug, ended).refused(401, "invalid_token")
			eventually(t, "the other server knows of "+c.slug, func() bool { return other.checkFor(c.slug, ended).status == 401 })
			equal(t, "whether another player is out, when "+c.slug, s.checkFor(c.slug, bystander).status == 401, c.everyone)
			alex.askServiceToken(c.slug).is(c.again)
		}
		s.checkFor("apart", apart).ok()
	})
}
