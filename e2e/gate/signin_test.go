package gate

import (
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

func TestTheWayThereAndBack(t *testing.T) { inEachWay(t, leadsThereAndBack) }

func leadsThereAndBack(t *testing.T, sc *scene) {
	const target = "/maps/a%2Fb/%C3%BC?x=1&y=%26+z&next=/a/b"
	browser, dash := sc.browser(), sc.s.Visitor(sc.World)
	page, _ := sc.follow(browser, dash, sc.origin+target)
	Says(t, page.Ok().All(`<h1>(.*)</h1>`)[0], "World map")
	microsoft := page.All(`href="(/dash/signin/microsoft[^"]+)"`)[0]

	refusal, _ := sc.follow(browser, dash, sc.PublicURL+dash.SignInFrom(microsoft, "Noor").MovesOnTo())
	refusal.ErrorPage(403, "World map", "Noor", "members only", "Use another account")
	microsoft = dash.Get(refusal.All(`id="switch" href="([^"]+)"`)[0]).Ok().All(`href="(/dash/signin/microsoft[^"]+)"`)[0]

	r, address := sc.follow(browser, dash, sc.PublicURL+dash.SignInFrom(microsoft, "Steve").MovesOnTo())
	sc.passes(r, "Steve", asMember)
	Equal(t, "the address", address, sc.origin+target)
	Says(t, string(dash.Get(AccountPage).Ok().Body), "/dash/sessions/00")

	page, _ = sc.follow(browser, dash, sc.origin+"/.irondoor/signout")
	Says(t, string(page.Ok().Body), "Sign out?", "Steve")
	browser.Get("/").Ok()
	dash.Post("/dash/signout", "").Is(303)
	unknown(browser.Get("/"))
}

func TestTheCookiesAttributes(t *testing.T) {
	sc := proxyScene(t)
	callback, tie := sc.signIn("Steve").GateCode("map")
	c := sc.stranger().With("Cookie", tie).Get(callback).Is(302).HasHeader("Cache-Control", "no-store").SetCookie()
	if !strings.HasPrefix(c.Name, "__Host-") || !c.HttpOnly || !c.Secure || c.Domain != "" || c.Path != "/" || c.SameSite != http.SameSiteLaxMode || c.MaxAge < 3600 {
		t.Errorf("the cookie is %s", c)
	}
}

func TestACodeIsForOneBrowserAtOneSite(t *testing.T) {
	sc := proxyScene(t)
	steve := sc.signIn("Steve")
	callback, tie := steve.GateCode("map")
	_, otherTie := steve.GateCode("map")
	refused := func(slug, callback, tie string) {
		t.Helper()
		sc.s.AskGate(slug, callback, tie).ErrorPage(400, "Start again")
	}
	refused("map", callback, "")
	refused("map", callback, otherTie)
	refused("wiki", callback, tie)
	refused("map", "/.irondoor/callback", tie)
	sc.s.AskGate("map", callback, otherTie+"; "+tie).Is(302)
	refused("map", callback, tie)

	callback, tie = steve.GateCode("map")
	sc.Clock.Advance(3 * time.Minute)
	refused("map", callback, tie)

	callback, tie = steve.GateCode("map")
	steve.Post("/dash/signout", "").Is(303)
	refused("map", callback, tie)

	callback, tie = sc.signIn("Alex").GateCode("map")
	mod := sc.stranger().Bearer(sc.s.Login("Alex"))
	sc.game.Write("whitelist.json", sc.Whitelist("Steve"))
	Eventually(t, "Alex is no member", func() bool { return mod.Get("/").Status == 403 })
	sc.s.AskGate("map", callback, tie).ErrorPage(403, "members only")
}

func TestACodeRacedThroughTwoServers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		w.AddSite("map", mapURL, "")
		servers := []*Replica{w.Start(WithMicrosoft), w.Start(WithMicrosoft)}
		steve := servers[0].Visitor(w).SignIn("Steve")
		var won Reply
		for range 3 {
			callback, tie := steve.GateCode("map")
			replies, statuses := make([]Reply, 8), map[int]int{}
			var racing sync.WaitGroup
			for i := range replies {
				racing.Go(func() { replies[i] = servers[i%2].AskGate("map", callback, tie) })
			}
			racing.Wait()
			for _, r := range replies {
				if statuses[r.Status]++; r.Status == 302 {
					won = r
				}
			}
			Equal(t, "the numbers of winners and losers", [2]int{statuses[302], statuses[400]}, [2]int{1, 7})
		}
		cookie := won.SetCookie().Name + "=" + won.SetCookie().Value
		servers[1].AskGate("map", "/", cookie).Ok()
		steve.SignIn("Alex")
		Eventually(t, "the other server refuses", func() bool { return servers[1].AskGate("map", "/", cookie).Status == 401 })
	})
}

func TestParallelTabsAllGetIn(t *testing.T) {
	inEachWay(t, func(t *testing.T, sc *scene) {
		browser, dash := sc.browser(), sc.signIn("Steve")
		origin, err := url.Parse(mapURL)
		Check(t, err)
		onward := map[string]string{}
		for _, path := range []string{"/a", "/b", "/c"} { // each starts before any has its answer
			r := sc.stranger().Get("/.irondoor/start?path=" + path).Is(302)
			browser.HTTP.Jar.SetCookies(origin, []*http.Cookie{r.SetCookie()})
			onward[path] = r.Location()
		}
		for _, path := range []string{"/d", "/e"} {
			onward[path] = browser.Get("/.irondoor/start?path=" + path).Location()
		}
		Equal(t, "the number of cookies", len(browser.HTTP.Jar.Cookies(origin)), 3)
		for path, next := range onward {
			r, address := sc.follow(browser, dash, next)
			sc.passes(r, "Steve", asMember)
			Equal(t, "the address", address, mapURL+path)
		}
	})
}

func TestTheWayBackStaysOnTheSite(t *testing.T) {
	sc := proxyScene(t)
	dash := sc.signIn("Steve")
	for path, want := range map[string]string{
		"https://evil.test/": "/", "@evil.test": "/", ".evil.test": "/", "//evil.test/": "//evil.test/", "/a\r\nSet-Cookie: x=y": "/",
		"/.irondoor/signout": "/", "/" + strings.Repeat("a", 4000): "/",
	} {
		r, address := sc.follow(sc.browser(), dash, sc.PublicURL+"/dash/gate/map?path="+url.QueryEscape(path))
		r.Ok()
		Equal(t, "the address", address, mapURL+want)
	}
	// A browser would carry a token in the fragment on to the site.
	dash.Get(LoginTo(sc.PublicURL + "/dash/gate/map")).Is(400)
}

func TestSigningOutReachesTheSitesOfAnEarlierSignIn(t *testing.T) {
	sc := proxyScene(t)
	dash, elsewhere := sc.signIn("Steve"), sc.member("Steve")
	cookie := dash.SiteCookie("map")
	dash.SignIn("Steve").Post("/dash/signout", "").Is(303)
	unknown(sc.s.AskGate("map", "/", cookie))
	elsewhere.Get("/").Ok()
}
