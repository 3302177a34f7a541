package gate

import (
	"net/http"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store/storetest"
)

func methods() []string {
	return []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"}
}

func TestWhoPasses(t *testing.T) {
	inEachWay(t, func(t *testing.T, sc *scene) {
		steve, stranger := sc.member("Steve"), sc.stranger()
		for _, method := range methods() {
			sc.passes(steve.Send(method, "/a?b=c", nil), "Steve", asMember)
		}
		sc.passes(steve.Bearer("the site's own").Get("/"), "Steve", asMember)

		mod := sc.s.Login("Alex")
		sc.passes(stranger.Bearer(mod).Get("/"), "Alex", asMember)
		sc.passes(stranger.With("Cookie", "__Host-irondoor_site_map="+identity.NewSecret()).Bearer(mod).Get("/"), "Alex", asMember)
		stranger.Bearer(sc.s.Login("Noor")).Get("/").ErrorPage(403, "members only", "Use another account")

		alex := sc.s.Member(sc.World, "Alex")
		sc.change(registry.Draft{RedirectURLs: []string{SiteBack}})
		alex.Register(DraftOf("other"))
		sc.passes(stranger.Bearer(alex.ServiceToken("map")).Get("/"), "Alex", asMember)
		unknown(stranger.Bearer(alex.ServiceToken("other")).Get("/?service=other"))

		sc.s.Logout(mod).Is(204)
		unknown(stranger.Bearer(mod).Get("/"))
		sc.Clock.Advance(90 * Day)
		unknown(steve.Get("/"))
	})
}

// Most of these have opened other gates.
func TestNothingExemptsAStranger(t *testing.T) { inEachWay(t, keepsStrangersOut) }

func keepsStrangersOut(t *testing.T, sc *scene) {
	steve, c := sc.signIn("Steve"), sc.stranger()
	cookie, before := steve.SiteCookie("map"), len(sc.site.requests())
	name, value, _ := strings.Cut(cookie, "=")
	for _, method := range methods() {
		unknown(c.With("Origin", wikiURL).With("Access-Control-Request-Method", "GET").Send(method, "/", nil))
	}
	for _, path := range []string{
		"/healthz", "/favicon.ico", "/manifest.json", "/tiles/0.png", "/dash/signin", "/.well-known/jwks.json",
		"/?/.irondoor/start", "/x%23/.irondoor/start", "/?service=wiki&slug=wiki", "/x/.irondoor/callback",
	} {
		unknown(c.Get(path))
	}
	for _, path := range []string{"/.irondoor", "/.irondoor/", "/.irondoor/../tiles/0.png", "/.irondoor/%2e%2e/", "//.irondoor/x", "/%2eirondoor/x", "/.irondoor-check", "/gate/map", "/gate/../"} {
		if r := c.Get(path); r.Status < 300 {
			t.Errorf("%s answered %d %v", path, r.Status, r.Err)
		}
	}
	for header, value := range map[string]string{
		"User-Agent": "GoogleHC/1.0", "X-Forwarded-Uri": "/healthz", "X-Original-URL": wikiURL + "/", "X-Forwarded-Method": "OPTIONS",
		"X-Forwarded-For": "127.0.0.1", userHeader: sc.UUID("Steve"), "Authorization": "Bearer " + value,
	} {
		unknown(c.With(header, value).Get("/"))
	}
	for _, cookies := range []string{
		name + "=", name, name + `="`, name + "=" + strings.Repeat("%", len(value)), cookie + "x", name + "=" + identity.NewSecret(), "x" + cookie,
		name + "=" + steve.Cookie(DashCookie), SharedCookie + "=" + steve.Cookie(SharedCookie), DashCookie + "=" + steve.Cookie(DashCookie),
	} {
		unknown(c.With("Cookie", cookies).Get("/"))
	}
	Equal(t, "the number of requests that reached the site", len(sc.site.requests()), before)
	c.With("Cookie", cookie).Get("/").Ok()
}

func TestOnlyANavigationLeadsToSignIn(t *testing.T) {
	inEachWay(t, func(t *testing.T, sc *scene) {
		c := sc.stranger()
		html := c.With("Accept", "text/html,*/*")
		for _, r := range []Reply{navigating(c).Get("/"), navigating(c).Post("/", ""), html.Get("/")} {
			Equal(t, "the redirect of "+r.Request, r.Location() != "" && r.Status >= 300, true)
		}
		for _, r := range []Reply{
			c.With("Accept", "*/*").Get("/"), html.Post("/", ""), html.With("Upgrade", "websocket").Get("/"),
			html.With("Sec-Fetch-Mode", "cors").Get("/"), html.With("Sec-Fetch-Mode", "no-cors").Get("/manifest.json"),
		} {
			unknown(r)
		}
	})
}

func TestEachCheckReadsOneFamilyOfHeaders(t *testing.T) {
	sc := proxyScene(t)
	c := navigating(sc.s.Client)
	Says(t, c.With("X-Original-URL", mapURL+"/theirs").With("X-Forwarded-Uri", "/ours").Get("/gate/map").Is(302).Location(), "path=%2Fours")
	c.With("X-Original-URL", "https://evil.test/ours").With("X-Forwarded-Uri", "/theirs").Get("/gate/map/nginx").
		Is(401).HasHeader("Location", mapURL+"/.irondoor/start?path=%2Fours")
	Equal(t, "a fallback", Mentions(c.With("X-Original-URL", mapURL+"/theirs").Get("/gate/map").Location(), "theirs"), false)
	Equal(t, "a fallback", Mentions(c.With("X-Forwarded-Uri", "/theirs").Get("/gate/map/nginx").Location(), "theirs"), false)
	steve := sc.s.Bearer(sc.s.Login("Steve"))
	for _, path := range []string{"/gate/map", "/gate/map/nginx"} {
		for _, method := range methods() {
			sc.passes(steve.Send(method, path, strings.NewReader("a body")), "Steve", asMember)
			unknown(sc.s.With("Origin", wikiURL).With("Access-Control-Request-Method", "GET").Send(method, path, nil))
		}
	}
	steve.Get("/gate/nothing").ErrorPage(404, "no such site")
}

func TestACookieOpensOnlyItsOwnSite(t *testing.T) {
	sc := proxyScene(t)
	noor := sc.signIn("Noor")
	wiki := noor.SiteCookie("wiki")
	sc.passes(sc.stranger().At(wikiURL).With("Cookie", wiki).Get("/"), "Noor", "everyone")

	// A proxy may ask with the visitor's Host, and the wiki says 200 to any path.
	posing := sc.s.With("Cookie", wiki).With("Host", "wiki.example.test").With("X-Forwarded-Host", "wiki.example.test")
	for _, path := range []string{"/gate/map", "/gate/map/nginx", "/gate/map?slug=wiki&service=wiki"} {
		unknown(posing.Get(path))
		unknown(posing.With("X-Forwarded-Uri", "/").Get(path))
	}
	posing.With("X-Forwarded-Uri", "/").Get("/gate/deleted").Is(404)
	posing.With("X-Forwarded-Uri", "/").Get(CheckPath).Is(404)
	Says(t, string(posing.Get("/gate/of-the-castle").Ok().Body), "The map")

	value := ValueOf(sc.signIn("Steve").SiteCookie("wiki"))
	unknown(sc.stranger().With("Cookie", "__Host-irondoor_site_map="+value).Get("/"))
	sc.s.CheckFor("wiki", value).Is(401)
	Equal(t, "the number of tables that hold a cookie", len(sc.TablesHolding(value)), 0)
	Equal(t, "the number of log lines that hold it", sc.s.Log.Count(value), 0)
}

func TestDashIsNotServedUnderASitesHost(t *testing.T) {
	sc := newScene(NewWorld(t), asProxy, false)
	for _, host := range []string{"map.example.test", "MAP.example.test", "map.example.test:443", "map.example.test."} {
		for _, path := range []string{SignInPage, "/healthz", "/openapi.json", "/"} {
			sc.s.With("Host", host).Get(path).ErrorPage(404, "does not serve")
		}
	}
	wiki := sc.stranger().At(wikiURL).Bearer(sc.s.Login("Noor"))
	Says(t, string(wiki.Get(SelfPath).Ok().Body), "The map")
	wiki.Get("/.irondoor/other").Is(404)
	wiki.Post("/.irondoor/callback", "").Is(405)
}

func TestNobodyPassesWithoutTheDatabase(t *testing.T) {
	t.Parallel()
	w := WorldOn(t, storetest.Postgres(t))
	cable := NewCable(w)
	sc := newScene(w, asProxy, true, cable.Plug)
	steve, alex, mod := sc.member("Steve"), sc.member("Alex"), sc.s.Login("Alex")
	live := ended(stream(steve))
	cable.Set(Reset)
	Eventually(t, "the server notices", func() bool { return sc.s.Log.Count("cannot follow the database") > 0 })
	alex.Get("/").Is(503) // whom the server does not remember
	w.Clock.Advance(10 * time.Second)
	for _, header := range []http.Header{steve.Header, sc.s.Bearer(mod).Header} {
		site, direct := sc.stranger(), sc.s.Client
		site.Header, direct.Header = header, header
		for _, r := range []Reply{navigating(site).Get("/"), direct.Get("/gate/map"), direct.Get("/gate/map/nginx")} {
			r.ErrorPage(503)
		}
	}
	Eventually(t, "the stream ends", live.Load)
	cable.Set(Intact)
	sc.passes(PastOutage(t, func() Reply { return steve.Get("/") }), "Steve", asMember)
}
