package e2e

import (
	"net/url"
	"strings"
	"testing"
	"time"
)

func TestAuthorizeNeverRedirectsToAnUnmatchedURL(t *testing.T) {
	_, p, alex := oauthWorld(newWorld(t))
	for _, bad := range []string{
		"", siteBack + "/", siteBack + "?a=b", siteBack + "#a", siteBack + "/../x", siteBack + "\n", "http://map.example.test/back",
		"https://map.example.test.other.test/back", "https://a@map.example.test/back", `https://map.example.test\back`, "https://map.example.test:8443/back",
	} {
		for _, form := range []url.Values{p.params("redirect_uri", bad), p.params("redirect_uri", bad, "prompt", "none", "response_type", "token")} {
			alex.get("/oauth/authorize?"+form.Encode()).errorPage(400, "redirect")
			alex.postForm("/oauth/authorize", form).errorPage(400, "redirect")
			alex.postForm("/oauth/authorize?"+form.Encode(), changed(nil, "decision", "cancel")).errorPage(400, "redirect")
		}
	}
	for _, id := range []string{"", "nothing", "\x00", "<script>x"} {
		r := alex.get(p.link("client_id", id))
		r.errorPage(400)
		equal(t, "whether the page holds markup from the request", mentions(string(r.body), "<script>x"), false)
	}
	alex.get(p.link()+"&redirect_uri="+url.QueryEscape(siteBack)).errorPage(400, "once")
}

func TestAuthorizeSendsOtherErrorsToTheApp(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	s.member(w, "Kai").setLevel("map", "verified").ok()
	unverified := s.party(w, alex, "app", true)
	for _, bad := range [][3]string{
		{"response_type", "", "invalid_request"},
		{"response_type", "token", "unsupported_response_type"},
		{"response_type", "code id_token", "unsupported_response_type"},
		{"response_mode", "form_post", "invalid_request"},
		{"scope", "openid totem:write", "invalid_scope"},
		{"scope", manageScope, "invalid_scope"},
		{"scope", "\"é\\", "invalid_scope"},
		{"prompt", "none login", "invalid_request"},
		{"prompt", "create", "invalid_request"},
		{"max_age", "-1", "invalid_request"},
		{"nonce", strings.Repeat("n", 513), "invalid_request"},
		{"nonce", "a\x00", "invalid_request"},
		{"code_challenge", "", "invalid_request"},
		{"code_challenge", "short", "invalid_request"},
		{"code_challenge_method", "", "invalid_request"},
		{"code_challenge_method", "plain", "invalid_request"},
		{"request", "e30.e30.", "request_not_supported"},
		{"request_uri", "urn:example:request", "request_uri_not_supported"},
	} {
		p.sentBack(s.get(p.link(bad[0], bad[1])).is(302).location(), bad[2])
		p.sentBack(s.postForm("/oauth/authorize", p.params(bad[0], bad[1])).is(303).location(), bad[2])
		p.sentBack(s.get(unverified.link(bad[0], bad[1])).leadsBack(), bad[2])
		p.sentBack(alex.postForm("/oauth/authorize", unverified.params(bad[0], bad[1])).leadsBack(), bad[2])
	}
	p.sentBack(alex.get(p.link()+"&scope=openid").location(), "invalid_request")
	p.sentBack(alex.decide(p.link(), "cancel"), "access_denied")

	app := unverified
	app.sentBack(alex.decide(app.link(), "cancel"), "access_denied")
	app.code(alex) // a player who has consented needs no warning
	app.sentBack(alex.get(app.link("code_challenge", "", "code_challenge_method", "")).location(), "invalid_request")
	alex.patch("app", serviceDraft{Flows: []string{"device"}}).ok()
	app.sentBack(alex.get(app.link()).location(), "unauthorized_client")
}

func TestAuthorizeByPostFromTheAppsSite(t *testing.T) {
	s, p, alex := oauthWorld(newWorld(t))
	next := s.with("Sec-Fetch-Site", "cross-site").postForm("/oauth/authorize", p.params("nonce", "n")).is(303).location()
	got := p.trade(p.returned(alex.decide(next, "allow")).Get("code")).tokens()
	equal(t, "nonce", p.idClaims(got).Nonce, "n")
}

func TestOAuthConsentIsASameOriginPostForWhatWasShown(t *testing.T) {
	_, p, alex := oauthWorld(newWorld(t))
	d := p.startDevice()
	for _, page := range []string{p.link(), d.page()} {
		says(t, alex.get(page).ok().header.Get("Content-Security-Policy"), "frame-ancestors 'none'")
		form := alex.consentForm(page, "allow")
		alex.with("Sec-Fetch-Site", "cross-site").postForm(page, form).errorPage(403)
		alex.with("Origin", "https://map.example.test").postForm(page, form).errorPage(403)
		alex.get(page + "&" + form.Encode()).ok()
		alex.postForm(page, changed(form, "shown", "")).ok()
	}
	alex.postForm(p.link(), alex.consentForm(p.link("scope", "openid"), "allow")).ok()
	p.sentBack(alex.get(p.link("prompt", "none", "scope", "openid")).leadsBack(), "consent_required")
	p.poll(d).fault(400, "authorization_pending")
}

func TestPromptNoneAndConsent(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	silent := p.link("prompt", "none")
	p.sentBack(s.get(silent).leadsBack(), "login_required")
	p.sentBack(alex.get(silent).leadsBack(), "consent_required")
	p.code(alex)
	for _, link := range []string{silent, p.link()} {
		p.trade(p.returned(alex.get(link).is(302).location()).Get("code")).tokens()
	}
	alex.consentForm(p.link("prompt", "consent"), "allow")
	p.sentBack(alex.get(p.link("prompt", "none", "scope", "openid email")).location(), "consent_required")
	s.member(w, "Steve").patch("map", serviceDraft{Access: "listed", AllowedPlayers: []string{w.uuid("Steve")}}).ok()
	p.sentBack(alex.get(silent).location(), "access_denied")
	alex.get(p.link()).is(403)
}

// nextAfterSignIn checks that a link leads to the sign-in page, and returns where that goes on to.
func (c client) nextAfterSignIn(link string) string {
	c.t.Helper()
	page, err := url.Parse(c.get(link).location())
	check(c.t, err)
	equal(c.t, "where "+link+" leads", page.Path, signInPage)
	return page.Query().Get("next")
}

func TestFreshSignInIsAskedForExactlyOnce(t *testing.T) {
	w := newWorld(t)
	_, p, alex := oauthWorld(w)
	p.code(alex)
	authTime := func(link string) int64 {
		return p.idClaims(p.trade(p.returned(alex.get(link).is(302).location()).Get("code")).tokens()).AuthTime
	}
	signedIn := w.clock.now().Unix()
	w.clock.advance(time.Minute)
	equal(t, "auth_time within max_age", authTime(p.link("max_age", "60")), signedIn)
	equal(t, "auth_time under a huge max_age", authTime(p.link("max_age", "18446744073709551615")), signedIn)
	p.sentBack(alex.get(p.link("max_age", "59", "prompt", "none")).location(), "login_required")

	for _, demand := range [][]string{{"max_age", "59"}, {"max_age", "0"}, {"prompt", "login"}, {"prompt", "login select_account"}} {
		w.clock.advance(time.Minute)
		next := alex.nextAfterSignIn(p.link(demand...))
		alex.nextAfterSignIn(next) // the old sign-in will not do
		alex.signIn("Alex")
		equal(t, "auth_time after "+demand[0], authTime(next), w.clock.now().Unix())
	}
	equal(t, "auth_time on keeping the account", authTime(alex.nextAfterSignIn(p.link("prompt", "select_account"))), w.clock.now().Unix())
	next := alex.nextAfterSignIn(p.link("prompt", "login consent"))
	alex.signIn("Alex").consentForm(next, "allow")
}

func TestLoopbackRedirectMayUseAnyPort(t *testing.T) {
	w := newWorld(t)
	s, _, alex := oauthWorld(w)
	app := s.party(w, alex, "app", true)
	alex.patch("app", serviceDraft{RedirectURLs: []string{"http://127.0.0.1/cb"}}).ok()
	const asked = "http://127.0.0.1:53111/cb" // never dialled
	back, err := url.Parse(alex.decide(app.link("redirect_uri", asked), "allow"))
	check(t, err)
	equal(t, "the host returned to", back.Host, "127.0.0.1:53111")
	app.trade(back.Query().Get("code"), "redirect_uri", "http://127.0.0.1/cb").fault(400, "invalid_grant", "redirect_uri")
	app.trade(back.Query().Get("code"), "redirect_uri", asked).tokens()
}

func TestADemandForAFreshSignInReachesMicrosoft(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	for _, browser := range []client{alex, s.visitor(w)} {
		for demand, want := range map[[2]string]string{{"prompt", "login"}: "login", {"max_age", "0"}: "login", {"prompt", "select_account"}: "select_account"} {
			next := browser.nextAfterSignIn(p.link(demand[:]...))
			microsoft, err := url.Parse(browser.get("/dash/signin/microsoft?next=" + url.QueryEscape(next)).is(302).location())
			check(t, err)
			equal(t, "Microsoft's prompt for "+demand[0], microsoft.Query().Get("prompt"), want)
		}
	}
}
