package e2e

import (
	"net/http"
	"testing"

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
			w := newWorld(t)
			w.publicURL = c.publicURL
			v := w.start(withMicrosoft, func(s *config.Settings) { s.CookieDomain = c.domain }).visitor(w)
			sets := func(r reply, maxAge int, want ...string) {
				t.Helper()
				var names []string
				for _, line := range r.header.Values("Set-Cookie") {
					cookie, err := http.ParseSetCookie(line)
					check(t, err)
					names = append(names, cookie.Name)
					domain := map[string]string{sharedCookie: c.domain}[cookie.Name]
					if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Secure != c.secure ||
						cookie.Path != "/" || cookie.Domain != domain || cookie.MaxAge != maxAge {
						t.Errorf("%s sets %s", r.request, line)
					}
				}
				sameSet(t, "the cookies of "+r.request, names, want...)
			}
			own := c.prefix + dashCookie
			sets(v.get(loginPath), 600, c.prefix+"irondoor_signin")
			sets(v.signInFrom(loginPath, "Steve").ok().hasHeader("Cache-Control", "no-store"), 2592000, sharedCookie, own)

			holdsScopes(t, "the shared cookie", v.cookie(sharedCookie), catalogue()...)
			holdsScopes(t, "Dash's cookie", v.cookie(own), catalogue(manageScope)...)
			equal(t, "the session of Dash's cookie", claimsOf(t, v.cookie(own)).SessionID, claimsOf(t, v.cookie(sharedCookie)).SessionID)
			v.get(checkPath).ok()
			v.get(accountPage).ok()
			sets(v.post("/dash/signout", "").is(303), -1, sharedCookie, own)
		})
	}
}

func TestDashNeedsItsOwnCookie(t *testing.T) {
	w := newWorld(t)
	w.publicURL = "https://auth.example.test"
	s := w.start(withMicrosoft)
	v := s.visitor(w).signIn("Steve")
	own, shared := v.cookie("__Host-"+dashCookie), v.cookie(sharedCookie)
	s.with("Cookie", "__Host-"+dashCookie+"="+own).get(accountPage).ok()
	for _, cookie := range []string{sharedCookie + "=" + shared, dashCookie + "=" + own, "__Host-" + dashCookie + "=" + shared} {
		s.with("Cookie", cookie).get(accountPage).is(303).hasHeader("Location", signInPage+"#")
	}
}

func TestOnlyDashsOriginIsHandedAccountManage(t *testing.T) {
	w := newWorld(t)
	dash, other := newSite(t), newSite(t)
	s := w.start(withMicrosoft, func(s *config.Settings) {
		s.MicrosoftDashRedirect, s.MicrosoftBuildMoeRedirect, s.Platforms = dash+"/in", other+"/moe", "wiki="+other+"/wiki"
	})
	v := s.visitor(w)
	for start, c := range map[string]struct {
		target string
		scopes []string
	}{
		loginPath + "?platform=dash":            {dash + "/in", catalogue(manageScope)},
		loginTo(dash + "/deep"):                 {dash + "/deep", catalogue(manageScope)},
		loginPath + "?platform=build-moe":       {other + "/moe", catalogue()},
		loginPath + "?platform=wiki":            {other + "/wiki", catalogue()},
		loginTo(other + "/"):                    {other + "/", catalogue()},
		loginTo(other+"/") + "&platform=dash":   {other + "/", catalogue()},
		loginTo(w.publicURL + "/somewhere/new"): {w.publicURL + "/somewhere/new", catalogue()},
	} {
		holdsScopes(t, start, tokenIn(t, v.signInFrom(start, "Steve").movesOnTo(), c.target), c.scopes...)
	}

	toDash := func(c client) string {
		return tokenIn(t, c.get(exchangePath+"?platform=dash").is(302).location(), dash+"/in")
	}
	holdsScopes(t, "an exchange for Dash", toDash(v), catalogue(manageScope)...)
	holdsScopes(t, "an exchange for the wiki", tokenIn(t, v.get(exchangePath+"?platform=wiki").location(), other+"/wiki"), catalogue()...)
	holdsScopes(t, "an exchange for JSON", v.exchange().AccessToken, catalogue()...)

	own, shared := v.cookie(dashCookie), v.cookie(sharedCookie)
	for what, cookies := range map[string]string{
		"the shared cookie alone":           sharedCookie + "=" + shared,
		"Dash's token in the shared cookie": sharedCookie + "=" + own,
		"cookies of two sessions":           sharedCookie + "=" + s.login("Alex") + "; " + dashCookie + "=" + own,
	} {
		holdsScopes(t, "an exchange with "+what, toDash(s.with("Cookie", cookies)), catalogue()...)
	}
	postJSON(s.client, joinPath, joinRequest{Scopes: []string{manageScope}}).refused(400, "invalid_scope")
}

func TestCrossSitePostsChangeNothing(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	v, mod := s.visitor(w).signIn("Steve"), s.login("Steve")
	endMod := "/dash/sessions/" + claimsOf(t, mod).SessionID + "/end"
	for _, from := range []client{
		v.with("Origin", "https://other.test").with("Sec-Fetch-Site", "cross-site"),
		v.with("Origin", "http://127.0.0.1:1").with("Sec-Fetch-Site", "same-site"),
		v.with("Origin", "https://other.test"),
		v.with("Origin", "null"),
	} {
		for _, path := range []string{endMod, "/dash/sessions/end", "/dash/signout", "/dash/account/delete"} {
			from.post(path, "").errorPage(403, "Another site")
		}
		from.post(logoutPath, "").refused(403, "cross_site_request")
	}
	for _, path := range []string{endMod, "/dash/sessions/end", "/dash/signout"} {
		v.get(path).errorPage(405)
	}
	equal(t, "the number of sessions", len(s.sessions(v.cookie(dashCookie), "").Items), 2)

	v.with("Origin", w.publicURL).with("Sec-Fetch-Site", "same-origin").post(endMod, "").is(303)
	s.checkToken(mod).is(401)
}

func TestCookiesCrossOriginsForDashOnly(t *testing.T) {
	w := newWorld(t)
	dash := newSite(t)
	s := w.start(withMicrosoft, func(s *config.Settings) { s.MicrosoftDashRedirect = dash + "/in" })
	s.get("/").is(302).hasHeader("Location", dash+"/in")
	v := s.visitor(w).signIn("Steve")
	for origin, want := range map[string][2]string{dash: {dash, "true"}, dash + "0": {"*", ""}, "null": {"*", ""}} {
		from := v.with("Origin", origin)
		preflight := from.with("Access-Control-Request-Method", "DELETE").send(http.MethodOptions, sessionsPath, nil).is(204)
		says(t, preflight.header.Get("Access-Control-Allow-Methods"), "DELETE")
		for _, r := range []reply{preflight, from.get(exchangePath).ok(), from.get(checkPath).ok(), from.get(sessionsPath).is(401)} {
			r.hasHeader("Access-Control-Allow-Origin", want[0]).hasHeader("Access-Control-Allow-Credentials", want[1]).hasHeader("Vary", "Origin")
		}
		from.get(accountPage).ok().hasHeader("Access-Control-Allow-Origin", "")
	}
}
