package oidc

import (
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/registry"
)

func logoutLink(pairs ...string) string { return "/oauth/logout?" + Changed(nil, pairs...).Encode() }

func confirm(browser Client, link string) Reply {
	return browser.PostForm(link, Changed(nil, "decision", "signout"))
}

// asks checks that a link only shows the question, and returns where its form leads.
func asks(browser Client, link string) string {
	browser.T.Helper()
	r := browser.Get(link).Ok().HasHeader("Set-Cookie", "").HasHeader("Location", "")
	Says(browser.T, string(r.Body), `value="signout"`)
	browser.Get(AccountPage).Ok()
	return strings.Join(r.All(`action="(/oauth/logout[^"]*)"`), " ")
}

// stays checks the last page, which leads to no other site.
func stays(t *testing.T, r Reply) {
	t.Helper()
	Says(t, string(r.Ok().HasHeader("Location", "").Body), "You are signed out")
	Equal(t, "the links to a site", len(r.All(`(\.test)`)), 0)
}

// The cases whose names begin with oidcc are those of the OpenID Foundation's plan.
func TestRPInitiatedLogoutPlan(t *testing.T) {
	const hint, back, state = "id_token_hint", "post_logout_redirect_uri", "a b&c"
	const withState = SiteFarewell + "?state=a%20b%26c"
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, Unlimited)
	wiki, forum := w.AddApp(s.Client, "wiki", ""), w.AddApp(s.Client, "forum", "")
	steves := wiki.Tokens(s.Member(w, "Steve"))
	for name, c := range map[string]struct {
		changes []string // to a request with a hint, a registered URL and a state
		asked   bool
		arrives string
		unnamed bool // the app cannot be told from the request, so its session goes on
	}{
		"oidcc-rp-initiated-logout":                                         {arrives: withState},
		"oidcc-rp-initiated-logout-no-state":                                {changes: []string{"state", ""}, arrives: SiteFarewell},
		"oidcc-rp-initiated-logout-no-post-logout-redirect-uri":             {changes: []string{back, ""}},
		"oidcc-rp-initiated-logout-bad-post-logout-redirect-uri":            {changes: []string{back, "https://other.example.test/bye"}, asked: true},
		"oidcc-rp-initiated-logout-query-added-to-post-logout-redirect-uri": {changes: []string{back, SiteFarewell + "?foo=bar"}, asked: true},
		"oidcc-rp-initiated-logout-modified-id-token-hint":                  {changes: []string{hint, "UNSIGNED"}, asked: true, unnamed: true},
		"oidcc-rp-initiated-logout-bad-id-token-hint":                       {changes: []string{hint, "MISSIGNED"}, asked: true, unnamed: true},
		"oidcc-rp-initiated-logout-no-id-token-hint":                        {changes: []string{hint, ""}, asked: true, unnamed: true},
		"oidcc-rp-initiated-logout-only-state":                              {changes: []string{hint, "", back, ""}, asked: true, unnamed: true},
		"oidcc-rp-initiated-logout-no-params":                               {changes: []string{hint, "", back, "", "state", ""}, asked: true, unnamed: true},

		"client_id beside the hint":   {changes: []string{"client_id", "wiki"}, arrives: withState},
		"client_id alone":             {changes: []string{hint, "", "client_id", "wiki"}, asked: true, arrives: withState},
		"client_id beside a bad hint": {changes: []string{hint, "junk", "client_id", "wiki"}, asked: true},
		"client_id of an unknown app": {changes: []string{hint, "", "client_id", "\x00\xff"}, asked: true, unnamed: true},
		"client_id against the hint":  {changes: []string{"client_id", "nothing"}, asked: true, unnamed: true},
		"a redirect URL to return to": {changes: []string{back, SiteBack, "state", ""}, arrives: SiteBack},
		"another player's hint":       {changes: []string{hint, steves.ID}, asked: true, arrives: withState},
		"an access token as the hint": {changes: []string{hint, "ACCESS"}, asked: true, unnamed: true},
	} {
		t.Run(name, func(t *testing.T) {
			alex := s.In(t).Visitor(w).SignIn("Alex")
			signIn, set, other := alex.Cookie(DashCookie), wiki.Tokens(alex), forum.Tokens(alex)
			parts := strings.Split(set.ID, ".")
			link := strings.NewReplacer("UNSIGNED", "eyJhbGciOiJub25lIn0."+parts[1]+".", "ACCESS", set.Access,
				"MISSIGNED", parts[0]+"."+parts[1]+"."+strings.Split(steves.ID, ".")[2],
			).Replace(logoutLink(append([]string{hint, set.ID, back, SiteFarewell, "state", state}, c.changes...)...))
			var r Reply
			if c.asked {
				action := asks(alex, link)
				Equal(t, "the app's session before the answer", wiki.Active(set.Access), true)
				r = confirm(alex, action)
			} else {
				r = alex.Get(link)
			}
			if Equal(t, "where the player arrives", r.Location(), c.arrives); c.arrives == "" {
				stays(t, r)
			}
			Equal(t, "the cookies left", alex.Cookie(DashCookie)+alex.Cookie(SharedCookie), "")
			s.In(t).CheckToken(signIn).Is(401)
			Equal(t, "the app's session", wiki.Active(set.Access), c.unnamed)
			Equal(t, "another app's session", forum.Active(other.Access), true)
			Equal(t, "another player's session", wiki.Active(steves.Access), true)
			wiki.SentBack(alex.Get(wiki.Link("prompt", "none")).Location(), "login_required")
		})
	}
}

func TestLogoutIsConfirmedOnlyFromItsOwnPage(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	wiki, alex := w.AddApp(s.Client, "wiki", ""), s.Visitor(w).SignIn("Alex")
	link, foreign := logoutLink("client_id", "wiki"), alex.With("Sec-Fetch-Site", "cross-site")
	Says(t, alex.Get(link).Header.Get("Content-Security-Policy"), "frame-ancestors 'none'")
	confirm(foreign, link).ErrorPage(403)
	asks(alex, link+"&decision=signout")
	asks(alex, foreign.PostForm("/oauth/logout", Changed(nil, "client_id", "wiki")).Is(303).Location())
	alex.Get("/oauth/logout?state=%zz").ErrorPage(400)

	// An app may post its request, and a browser then sends no cookie (§2).
	form := Changed(nil, "id_token_hint", wiki.Tokens(alex).ID, "post_logout_redirect_uri", SiteFarewell)
	asks(alex, "/oauth/logout?"+form.Encode()+"&post_logout_redirect_uri=x")
	alex.Get(s.With("Sec-Fetch-Site", "cross-site").PostForm("/oauth/logout", form).Is(303).Location()).Is(302).HasHeader("Location", SiteFarewell)
	Equal(t, "the cookie", alex.Cookie(DashCookie), "")
}

func TestLogoutReachesOnlyThisBrowser(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		wiki, laptop, phone := w.AddApp(s.Client, "wiki", ""), s.Visitor(w).SignIn("Alex"), s.Visitor(w).SignIn("Alex")
		first, away := wiki.Tokens(laptop), wiki.Tokens(phone)
		second := wiki.Tokens(laptop.SignIn("Alex"))
		w.Clock.Advance(2 * time.Hour) // an expired hint counts (§2)
		stays(t, laptop.Get(logoutLink("id_token_hint", second.ID)))
		wiki.Refresh(first.Refresh).Fault(400, "invalid_grant")
		wiki.Refresh(second.Refresh).Fault(400, "invalid_grant")
		wiki.Refresh(away.Refresh).Tokens()
		phone.Get(AccountPage).Ok()
	})
}

func TestLogoutOfABrowserThatIsSignedOutAlready(t *testing.T) {
	w := NewWorld(t)
	s, unverified, alex := OAuthWorld(w)
	wiki := w.AddApp(s.Client, "wiki", "")
	set := wiki.Tokens(alex)
	stays(t, s.Get("/oauth/logout"))
	stays(t, s.Get(logoutLink("id_token_hint", set.ID, "post_logout_redirect_uri", "https://other.example.test/")))
	stays(t, s.Get(logoutLink("id_token_hint", set.ID+"x", "client_id", "wiki", "post_logout_redirect_uri", SiteFarewell)))
	Equal(t, "the session after doubtful requests", wiki.Active(set.Access), true)

	link := logoutLink("id_token_hint", set.ID, "post_logout_redirect_uri", SiteFarewell)
	for range 2 { // §4: it is no error to ask again
		s.Get(link).Is(302).HasHeader("Location", SiteFarewell)
	}
	Equal(t, "the session that the hint names", wiki.Active(set.Access), false)
	alex.Get(SelfPath).Ok()

	r := s.Get(logoutLink("client_id", unverified.ID, "post_logout_redirect_uri", SiteBack)).Ok()
	InOrder(t, "the link to a site that any player could have registered", r.All(`id="return" href="([^"]+)"`), SiteBack)
	w.EditService("wiki", registry.Draft{Disabled: new(true)})
	stays(t, s.Get(link))
}
