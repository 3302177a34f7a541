package gate

import (
	"fmt"
	"io"
	"net/url"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/account"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// believesNoVisitor holds wherever a request really reaches the site.
func believesNoVisitor(t *testing.T, sc *scene) {
	steve := sc.member("Steve")
	for _, name := range []string{userHeader, groupsHeader, "x-auth-request-preferred-username", "X_Auth_Request_User", "X.Auth.Request.User", "X-Auth_Request-Groups"} {
		steve.Header[name] = []string{"forged"}
	}
	for _, path := range []string{"/", "/tiles/0.png"} {
		sc.passes(steve.Get(path), "Steve", asMember)
		Equal(t, fmt.Sprint("a forgery in ", sc.site.last().Header), Mentions(fmt.Sprint(sc.site.last().Header), "forged"), false)
		r := sc.stranger().Bearer(sc.s.Login("Alex")).Get(path)
		sc.passes(r, "Alex", asMember)
		Equal(t, "the token that the site saw", sc.site.last().Header.Get("Authorization"), "")
		Says(t, strings.Join(r.Header["Cache-Control"], ","), "private")
		unknown(sc.stranger().Get(path))
	}
	for _, own := range []string{"Bearer the-sites-own", "Basic YTpi", ""} {
		sc.passes(steve.With("Authorization", own).Get("/"), "Steve", asMember)
		Equal(t, "the site's own Authorization", sc.site.last().Header.Get("Authorization"), own)
	}
	// A token is a token beside a cookie too, and whatever the visitor tells the proxy.
	token := sc.s.Login("Steve")
	for _, form := range []string{"Bearer %s", "bearer  %s", `Bearer "%s"`, "Bearer:%s", "Token token=%s", "Basic YTpi, Bearer %s"} {
		sender := steve.With("X-Irondoor-Authorization", "keep").With("Authorization", fmt.Sprintf(form, token))
		sc.passes(sender.Get("/"), "Steve", asMember)
		Equal(t, "the token's reaching the site", Mentions(fmt.Sprint(sc.site.last().Header), token), false)
	}
	// After an upgrade to h2c, a member could send requests with any headers.
	steve.With("Connection", "Upgrade, HTTP2-Settings").With("Upgrade", "h2c").With("HTTP2-Settings", "AAMAAABk").Get("/").Ok()
	Equal(t, "the settings that h2c needs", sc.site.last().Header.Get("HTTP2-Settings"), "")
	// A proxy that drops the named headers after adding them would leave the site with nobody.
	sc.passes(steve.With("Connection", userHeader+", "+nameHeader+", "+groupsHeader).Get("/"), "Steve", asMember)
}

func TestWhatTheSiteSees(t *testing.T) {
	sc := proxyScene(t)
	believesNoVisitor(t, sc)
	dash := sc.signIn("Steve")
	cookie, token := dash.SiteCookie("map"), dash.Cookie(SharedCookie)
	steve := sc.stranger().With("Cookie", fmt.Sprintf(`a={"b": 1}; %s; %s=%s; irondoor_dash=x; __Host-irondoor_tie_x=y; c=d`, cookie, SharedCookie, token))
	for _, name := range []string{
		"X-Forwarded-For", "X_Forwarded_Host", "Forwarded", "X-Real-IP", "Remote-User", "X-Minecraft-UUID", "X-Auth-Request-Email",
		"X-Original-URL", "X_Original_Method", "x.original.for",
	} {
		steve = steve.With(name, "forged")
	}
	steve.Bearer(token).With("Connection", "Upgrade").With("Upgrade", "h2c").Get("/a%2Fb//c?x=1;y=%zz").Ok()
	got := sc.site.last()
	Equal(t, "the address", got.Host+got.RequestURI, "map.example.test/a%2Fb//c?x=1;y=%zz")
	Equal(t, "a forgery", Mentions(fmt.Sprint(got.Header), "forged"), false)
	for name, want := range map[string]string{
		"Cookie": `a={"b": 1}; c=d`, "Authorization": "", "Upgrade": "", "X-Forwarded-For": "127.0.0.1", "X-Forwarded-Proto": "https",
	} {
		Equal(t, name, got.Header.Get(name), want)
	}
	steve.Bearer("the-sites-own").Get("/").Ok()
	Equal(t, "Authorization", sc.site.last().Header.Get("Authorization"), "Bearer the-sites-own")
	Equal(t, "the answer to CONNECT", sc.s.Raw("CONNECT map.example.test:443 HTTP/1.1\r\nHost: map.example.test\r\nCookie: "+cookie+"\r\n\r\n"), 405)
}

func TestWhatTheVisitorGets(t *testing.T) {
	steve := proxyScene(t).member("Steve")
	steve.Get("/tiles/0.svg").Ok().HasHeader("Cache-Control", "private")
	r := steve.Get("/headers/a.png?"+url.Values{
		"Cache-Control": {"PUBLIC, s-maxage=9", `max-age=5, private="x"`}, "Cdn-Cache-Control": {"max-age=9"}, "Surrogate-Control": {"max-age=9"},
		"Set-Cookie": {"theme=dark", "__Host-irondoor_site_map=x; Secure", SharedCookie + "=x; Domain=example.test"},
	}.Encode()).Ok().HasHeader("Cache-Control", "private, max-age=5").HasHeader("Cdn-Cache-Control", "").HasHeader("Surrogate-Control", "")
	Equal(t, "the cookie", r.SetCookie().Name, "theme")

	part := steve.With("Range", "bytes=2-4").Get("/tiles/0.png").Is(206)
	Equal(t, "the range", string(part.Body), "234")
	steve.With("If-Modified-Since", part.Header.Get("Last-Modified")).Get("/tiles/0.png").Is(304).HasHeader("Cache-Control", "private, max-age=86400")
	large := strings.Repeat("x", 3<<20)
	Equal(t, "the upload's size", string(steve.Post("/upload", large).Ok().Body), "3145728")
	Equal(t, "the chunked upload's size", string(steve.Send("PUT", "/upload", io.MultiReader(strings.NewReader(large))).Ok().Body), "3145728")
}

func TestOpenRequestsEndWithTheRightToEnter(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		end                 func(sc *scene, dash Client)
		modStays, alexStays bool
	}{
		"sign-out": {func(_ *scene, dash Client) { dash.Post("/dash/signout", "").Is(303) }, true, true},
		"ending it in Dash": {func(_ *scene, dash Client) {
			dash.Post(dash.Get(AccountPage).All(`action="(/dash/sessions/00[^"]+)"`)[0], "").Is(303)
		}, true, true},
		"ban": {func(sc *scene, _ Client) {
			desk := account.Accounts{DB: OpenStore(sc.T, sc.DSN), Now: sc.Clock.Now}
			Check(sc.T, desk.Ban(sc.T.Context(), identity.Shell(), identity.UUID(sc.UUID("Steve")), "griefing"))
		}, false, true},
		"whitelist": {func(sc *scene, _ Client) { sc.game.Write("whitelist.json", sc.Whitelist("Alex")) }, false, true},
		"list": {func(sc *scene, _ Client) {
			sc.change(registry.Draft{AllowedGroups: []string{}, AllowedPlayers: []string{sc.UUID("Alex")}})
		}, false, true},
		"expiry": {func(sc *scene, _ Client) { sc.Clock.Advance(90 * Day) }, false, false},
		"disabling": {func(sc *scene, _ Client) {
			sc.signIn("Kai").PostForm("/dash/services/map/disabled", url.Values{"disabled": {"true"}}).Is(303)
		}, false, false},
		"deletion": {func(sc *scene, _ Client) { sc.s.Member(sc.World, "Kai").Delete(ServicesPath + "/map").Is(204) }, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			sc := proxyScene(t)
			dash, alex := sc.signIn("Steve"), sc.member("Alex")
			cookie := dash.SiteCookie("map")
			steve, mod := sc.stranger().With("Cookie", cookie), sc.stranger().Bearer(sc.s.Login("Steve"))
			live, ws := ended(stream(steve)), ended(socket(t, sc.dial(), mapURL, steve.Header))
			mods, alexs := ended(stream(mod)), ended(stream(alex))
			// One visitor has stopped reading, and one has stopped sending.
			head := " HTTP/1.1\r\nHost: map.example.test\r\nCookie: " + cookie + "\r\n"
			sc.s.Dial("GET /endless" + head + "\r\n")
			sc.s.Dial("POST /upload" + head + "Transfer-Encoding: chunked\r\n\r\n1\r\nx\r\n")
			Eventually(t, "both reach the site", func() bool { return sc.site.hanging.Load() == 2 })

			c.end(sc, dash)
			Eventually(t, "they end", func() bool {
				return live.Load() && ws.Load() && sc.site.hanging.Load() == 0 && (c.modStays || mods.Load()) && (c.alexStays || alexs.Load())
			})
			Equal(t, "Steve's passing", steve.Get("/tiles/0.png").Status == 200, false)
			Equal(t, "the mod's passing", mod.Get("/tiles/0.png").Status == 200, c.modStays)
			Equal(t, "Alex's passing", alex.Get("/tiles/0.png").Status == 200, c.alexStays)
			Equal(t, "the end of the other streams", [2]bool{mods.Load(), alexs.Load()}, [2]bool{!c.modStays, !c.alexStays})
		})
	}
}

func TestAShutdownDoesNotWaitForStreams(t *testing.T) {
	sc := proxyScene(t)
	live := ended(stream(sc.member("Steve")))
	sc.s.Stop()
	Eventually(t, "the stream ends", live.Load)
	Equal(t, "the number of complaints", sc.s.Log.Count("did not finish in time"), 0)
}

func TestADeadSite(t *testing.T) {
	sc := proxyScene(t)
	steve := sc.member("Steve")
	sc.site.Close()
	for range 3 {
		r := steve.Get("/?secret=hush")
		r.ErrorPage(502, "World map does not answer")
		Equal(t, "the page's naming the upstream", Mentions(string(r.Body), identity.HostOf(sc.site.URL)), false)
	}
	Equal(t, "the number of warnings", sc.s.Log.Count("WARN", "upstream of map"), 1)
	Equal(t, "the number of logged queries", sc.s.Log.Count("hush"), 0)
	unknown(sc.stranger().Get("/"))
}

func TestAHangingOrFloodedSiteLeavesTheRestWorking(t *testing.T) {
	sc := proxyScene(t)
	steve, alex := sc.member("Steve"), sc.member("Alex")
	const head = "GET /hang HTTP/1.1\r\nHost: map.example.test\r\nCookie: "
	hung := sc.s.AnswersTo(257, head+steve.Header.Get("Cookie")+"\r\n\r\n")
	Equal(t, "the answer to one request too many", <-hung, 429)
	Eventually(t, "the others hang", func() bool { return sc.site.hanging.Load() == 256 })
	flood := sc.s.AnswersTo(300, head+"__Host-irondoor_site_map="+identity.NewSecret()+"\r\n\r\n")

	alex.Get("/").Ok()
	sc.stranger().At(wikiURL).With("Cookie", sc.signIn("Steve").SiteCookie("wiki")).Get("/").Ok()
	sc.s.WorksBeside(sc.s.Login("Noor"), sc.s.Login("Zuri"))
	for range 300 {
		if status := <-flood; status != 401 && status != 503 {
			t.Fatalf("the flood got %d", status)
		}
	}
}
