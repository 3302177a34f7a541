package signin

import (
	"net/http"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

func TestCookieAttributes(t *testing.T) {
	for name, c := range map[string]struct {
		publicURL, domain, prefix string
		secure                    bool
	}{
		"http":                {},
		"https":               {publicURL: "https://auth.example.test", prefix: "__Host-", secure: true},
		"https with a domain": {publicURL: "https://auth.example.test", domain: "example.test", prefix: "__Host-", secure: true},
	} {
		t.Run(name, func(t *testing.T) {
			w := NewWorld(t)
			w.PublicURL = c.publicURL
			v := w.Start(WithMicrosoft, func(s *config.Settings) { s.CookieDomain = c.domain }).Visitor(w)
			sets := func(r Reply, maxAge int, want ...string) {
				t.Helper()
				var names []string
				for _, line := range r.Header.Values("Set-Cookie") {
					cookie, err := http.ParseSetCookie(line)
					Check(t, err)
					names = append(names, cookie.Name)
					domain := map[string]string{SharedCookie: c.domain}[cookie.Name]
					if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Secure != c.secure ||
						cookie.Path != "/" || cookie.Domain != domain || cookie.MaxAge != maxAge {
						t.Errorf("%s sets %s", r.Request, line)
					}
				}
				SameSet(t, "the cookies of "+r.Request, names, want...)
			}
			own := c.prefix + DashCookie
			sets(v.Get(LoginPath), 600, c.prefix+"irondoor_signin")
			sets(v.SignInFrom(LoginPath, "Steve").Ok().HasHeader("Cache-Control", "no-store"), 2592000, SharedCookie, own)

			HoldsScopes(t, "the shared cookie", v.Cookie(SharedCookie), Catalogue()...)
			HoldsScopes(t, "Dash's cookie", v.Cookie(own), Catalogue(ManageScope)...)
			Equal(t, "the session of Dash's cookie", ClaimsOf(t, v.Cookie(own)).SessionID, ClaimsOf(t, v.Cookie(SharedCookie)).SessionID)
			v.Get(CheckPath).Ok()
			v.Get(AccountPage).Ok()
			sets(v.Post("/dash/signout", "").Is(303), -1, SharedCookie, own)
		})
	}
}

func TestDashNeedsItsOwnCookie(t *testing.T) {
	w := NewWorld(t)
	w.PublicURL = "https://auth.example.test"
	s := w.Start(WithMicrosoft)
	v := s.Visitor(w).SignIn("Steve")
	own, shared := v.Cookie("__Host-"+DashCookie), v.Cookie(SharedCookie)
	s.With("Cookie", "__Host-"+DashCookie+"="+own).Get(AccountPage).Ok()
	for _, cookie := range []string{SharedCookie + "=" + shared, DashCookie + "=" + own, "__Host-" + DashCookie + "=" + shared} {
		s.With("Cookie", cookie).Get(AccountPage).Is(303).HasHeader("Location", SignInPage+"#")
	}
}

func TestOnlyDashsOriginIsHandedAccountManage(t *testing.T) {
	w := NewWorld(t)
	dash, other := NewSite(t), NewSite(t)
	s := w.Start(WithMicrosoft, func(s *config.Settings) {
		s.MicrosoftDashRedirect, s.MicrosoftBuildMoeRedirect, s.Platforms = dash+"/in", other+"/moe", "wiki="+other+"/wiki"
	})
	v := s.Visitor(w)
	for start, c := range map[string]struct {
		target string
		scopes []string
	}{
		LoginPath + "?platform=dash":            {dash + "/in", Catalogue(ManageScope)},
		LoginTo(dash + "/deep"):                 {dash + "/deep", Catalogue(ManageScope)},
		LoginPath + "?platform=build-moe":       {other + "/moe", Catalogue()},
		LoginPath + "?platform=wiki":            {other + "/wiki", Catalogue()},
		LoginTo(other + "/"):                    {other + "/", Catalogue()},
		LoginTo(other+"/") + "&platform=dash":   {other + "/", Catalogue()},
		LoginTo(w.PublicURL + "/somewhere/new"): {w.PublicURL + "/somewhere/new", Catalogue()},
	} {
		HoldsScopes(t, start, TokenIn(t, v.SignInFrom(start, "Steve").MovesOnTo(), c.target), c.scopes...)
	}

	toDash := func(c Client) string {
		return TokenIn(t, c.Get(ExchangePath+"?platform=dash").Is(302).Location(), dash+"/in")
	}
	HoldsScopes(t, "an exchange for Dash", toDash(v), Catalogue(ManageScope)...)
	HoldsScopes(t, "an exchange for the wiki", TokenIn(t, v.Get(ExchangePath+"?platform=wiki").Location(), other+"/wiki"), Catalogue()...)
	HoldsScopes(t, "an exchange for JSON", v.Exchange().AccessToken, Catalogue()...)

	own, shared := v.Cookie(DashCookie), v.Cookie(SharedCookie)
	for what, cookies := range map[string]string{
		"the shared cookie alone":           SharedCookie + "=" + shared,
		"Dash's token in the shared cookie": SharedCookie + "=" + own,
		"cookies of two sessions":           SharedCookie + "=" + s.Login("Alex") + "; " + DashCookie + "=" + own,
	} {
		HoldsScopes(t, "an exchange with "+what, toDash(s.With("Cookie", cookies)), Catalogue()...)
	}
	PostJSON(s.Client, JoinPath, JoinRequest{Scopes: []string{ManageScope}}).Refused(400, "invalid_scope")
}

func TestCrossSitePostsChangeNothing(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	v, mod := s.Visitor(w).SignIn("Steve"), s.Login("Steve")
	endMod := "/dash/sessions/" + ClaimsOf(t, mod).SessionID + "/end"
	for _, from := range []Client{
		v.With("Origin", "https://other.test").With("Sec-Fetch-Site", "cross-site"),
		v.With("Origin", "http://127.0.0.1:1").With("Sec-Fetch-Site", "same-site"),
		v.With("Origin", "https://other.test"),
		v.With("Origin", "null"),
	} {
		for _, path := range []string{endMod, "/dash/sessions/end", "/dash/signout", "/dash/account/delete"} {
			from.Post(path, "").ErrorPage(403, "Another site")
		}
		from.Post(LogoutPath, "").Refused(403, "cross_site_request")
	}
	for _, path := range []string{endMod, "/dash/sessions/end", "/dash/signout"} {
		v.Get(path).ErrorPage(405)
	}
	Equal(t, "the number of sessions", len(s.Sessions(v.Cookie(DashCookie), "").Items), 2)

	v.With("Origin", w.PublicURL).With("Sec-Fetch-Site", "same-origin").Post(endMod, "").Is(303)
	s.CheckToken(mod).Is(401)
}

func TestCookiesCrossOriginsForDashOnly(t *testing.T) {
	w := NewWorld(t)
	dash := NewSite(t)
	s := w.Start(WithMicrosoft, func(s *config.Settings) { s.MicrosoftDashRedirect = dash + "/in" })
	s.Get("/").Is(302).HasHeader("Location", dash+"/in")
	v := s.Visitor(w).SignIn("Steve")
	for origin, want := range map[string][2]string{dash: {dash, "true"}, dash + "0": {"*", ""}, "null": {"*", ""}} {
		from := v.With("Origin", origin)
		preflight := from.With("Access-Control-Request-Method", "DELETE").Send(http.MethodOptions, SessionsPath, nil).Is(204)
		Says(t, preflight.Header.Get("Access-Control-Allow-Methods"), "DELETE")
		for _, r := range []Reply{preflight, from.Get(ExchangePath).Ok(), from.Get(CheckPath).Ok(), from.Get(SessionsPath).Is(401)} {
			r.HasHeader("Access-Control-Allow-Origin", want[0]).HasHeader("Access-Control-Allow-Credentials", want[1]).HasHeader("Vary", "Origin")
		}
		from.Get(AccountPage).Ok().HasHeader("Access-Control-Allow-Origin", "")
	}
}
