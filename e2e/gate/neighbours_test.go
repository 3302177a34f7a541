package gate

import (
	"bufio"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
)

// This file is about what other sites, and pages on other hosts, can do with a member's browser.

const siblingURL = "https://blog.example.test"

func TestATargetMustBeAPathOnTheSite(t *testing.T) {
	sc := proxyScene(t)
	cookie, token := sc.member("Steve").Header.Get("Cookie"), sc.s.Login("Steve")
	for _, target := range []string{
		"x:http://staff.example.test/", "x://map.example.test/", "http:staff.example.test", "x:staff", "*",
		"http://wiki.example.test/", "https://map.example.test/", "x:/.irondoor/start",
	} {
		for _, credential := range []string{"Cookie: " + cookie, "Authorization: Bearer " + token} {
			for _, method := range []string{"GET", "OPTIONS"} {
				request := fmt.Sprintf("%s %s HTTP/1.1\r\nHost: map.example.test\r\n%s\r\n\r\n", method, target, credential)
				Equal(t, "the answer to "+method+" "+target, sc.s.Raw(request), 400)
			}
		}
		sc.s.AskGate("map", target, cookie).ErrorPage(400, "must name a path")
	}
	Equal(t, "the number of requests that reached the site", len(sc.site.requests()), 0)
	Equal(t, "the answer to a question about the server", sc.s.Raw("OPTIONS * HTTP/1.1\r\nHost: irondoor\r\n\r\n"), 200)
}

func TestTrailersDoNotReachTheSite(t *testing.T) {
	sc := proxyScene(t)
	conn := sc.s.Dial("POST /upload HTTP/1.1\r\nHost: map.example.test\r\nCookie: " + sc.member("Steve").Header.Get("Cookie") +
		"\r\nTransfer-Encoding: chunked\r\nTrailer: " + userHeader + "\r\n\r\n1\r\nx\r\n0\r\n" + userHeader + ": forged\r\n\r\n")
	res, err := http.ReadResponse(bufio.NewReader(conn), nil)
	Check(t, err)
	Equal(t, "the status", res.StatusCode, 200)
	Equal(t, "the trailers that the site saw", res.Header.Get("Trailers-Seen"), "")
}

func TestOtherPagesLeaveHalfOfAMembersOpenRequests(t *testing.T) {
	sc := proxyScene(t)
	steve := sc.member("Steve")
	const picture = "GET /hang HTTP/1.1\r\nHost: map.example.test\r\nSec-Fetch-Site: same-site\r\nSec-Fetch-Mode: no-cors\r\n"
	statuses := sc.s.AnswersTo(129, picture+"Cookie: "+steve.Header.Get("Cookie")+"\r\n\r\n")
	Eventually(t, "one is refused", func() bool { return len(statuses) == 1 })
	Equal(t, "the answer to one too many", <-statuses, 429)
	steve.With("Sec-Fetch-Site", "same-origin").Get("/").Ok()
	navigating(steve).With("Sec-Fetch-Site", "same-site").Get("/").Ok() // a link on the other page
}

func TestAFieldThatTheServerRemovesCountsForItsPlayer(t *testing.T) {
	sc := proxyScene(t)
	head := "GET /hang HTTP/1.0\r\nHost: map.example.test\r\nCookie: " + sc.member("Steve").Header.Get("Cookie") +
		"\r\nTransfer-Encoding: " + strings.Repeat("x", 58_000) + "\r\n\r\n"
	statuses := sc.s.AnswersTo(256/8+1, head)
	Eventually(t, "one is refused", func() bool { return len(statuses) == 1 })
	Equal(t, "the answer to one too many", <-statuses, 429)
}

func TestASocketEndsWithAGroupThatTheSiteWasToldOf(t *testing.T) {
	sc := proxyScene(t)
	steve, alex := sc.member("Steve"), sc.member("Alex")
	alexs := ended(socket(t, sc.dial(), mapURL, alex.Header))
	sc.Run("group", "add", "staff", sc.UUID("Steve"), sc.UUID("Alex"))
	Eventually(t, "Steve is staff", func() bool { return Mentions(steve.Get("/").Header.Get(groupsHeader), "staff") })
	steves := ended(socket(t, sc.dial(), mapURL, steve.Header))
	sc.Run("group", "remove", "staff", sc.UUID("Steve"))
	Eventually(t, "Steve's socket ends", steves.Load)
	sc.passes(steve.Get("/"), "Steve", asMember)
	Equal(t, "the end of the socket of one who has gained a group", alexs.Load(), false)
}

func TestATokensSocketEndsWhenTheSiteMoves(t *testing.T) {
	sc := proxyScene(t)
	byToken := ended(socket(t, sc.dial(), mapURL, sc.stranger().Bearer(sc.s.Login("Alex")).Header))
	sc.Run("service", "edit", "map", "--site", "https://other.example.test")
	Eventually(t, "the socket ends", byToken.Load)
}

func asSocket(c Client) Client {
	return c.With("Connection", "Upgrade").With("Upgrade", "websocket").
		With("Sec-WebSocket-Version", "13").With("Sec-WebSocket-Key", "c2l4dGVlbiBieXRlcyBvaw==")
}

func TestOtherOriginsCannotUseTheCookie(t *testing.T) { inEachWay(t, refusesOtherOrigins) }

func refusesOtherOrigins(t *testing.T, sc *scene) {
	steve := sc.member("Steve")
	before := len(sc.site.requests())
	for _, foreign := range []Client{
		steve.With("Origin", siblingURL), steve.With("Origin", "null"), steve.With("Origin", sc.origin+".evil.test"),
		steve.With("Origin", strings.NewReplacer("https:", "http:", "http:", "https:").Replace(sc.origin)),
		steve.With("Origin", siblingURL).With("Sec-Fetch-Site", "same-site").Bearer("the-sites-own"),
		steve.With("Origin", "null").With("Sec-Fetch-Site", "cross-site"),
	} {
		for _, method := range []string{"POST", "PUT", "PATCH", "DELETE"} {
			foreign.Send(method, "/", nil).ErrorPage(403, "Another site sent this request")
		}
		asSocket(foreign).Get("/").Is(403)
	}
	steve.With("Sec-Fetch-Site", "same-site").Post("/", "").Is(403)
	// Proxies drop Upgrade from their question.
	for header, value := range map[string]string{"Sec-WebSocket-Key": "a", "Sec-WebSocket-Version": "13", "Sec-Fetch-Mode": "websocket"} {
		steve.With("Origin", siblingURL).With(header, value).Get("/").Is(403)
	}
	Equal(t, "the number of requests that reached the site", len(sc.site.requests()), before)

	sibling := steve.With("Origin", siblingURL).With("Sec-Fetch-Site", "same-site")
	for _, method := range []string{"GET", "HEAD", "OPTIONS"} {
		sibling.Send(method, "/", nil).Ok()
	}
	for _, own := range []Client{
		steve, steve.With("Origin", sc.origin), steve.With("Sec-Fetch-Site", "none"),
		steve.With("Origin", "null").With("Sec-Fetch-Site", "same-origin"), // a page with Referrer-Policy: no-referrer
	} {
		sc.passes(own.Post("/", ""), "Steve", asMember)
		asSocket(own).Get("/").Ok()
	}
	// No browser adds a token by itself.
	sc.passes(sibling.Bearer(sc.s.Login("Alex")).Post("/", ""), "Alex", asMember)
	sibling.Bearer(sc.s.Login("Noor")).Post("/", "").Is(403)
}

func TestAQuestionWithoutTheMethodCountsAsAChange(t *testing.T) {
	sc := proxyScene(t)
	c := sc.s.With("Cookie", sc.member("Steve").Header.Get("Cookie")).With("X-Original-URL", mapURL+"/")
	c.Get("/gate/map/nginx").Ok()
	c.With("Origin", mapURL).Get("/gate/map/nginx").Ok()
	c.With("Origin", siblingURL).Get("/gate/map/nginx").Is(403)
}

func TestAnOwnerAllowsAnOrigin(t *testing.T) {
	inEachWay(t, func(t *testing.T, sc *scene) {
		sibling := sc.member("Steve").With("Origin", siblingURL).With("Sec-Fetch-Site", "same-site")
		sibling.Post("/", "").Is(403)
		sc.Run("service", "edit", "map", "--allow-origin", "https://BLOG.example.test:443/")
		Eventually(t, "it may post", func() bool { return sibling.Post("/", "").Status == 200 })
		asSocket(sibling).Get("/").Ok()
		sibling.With("Origin", wikiURL).Post("/", "").Is(403)
	})
}

func TestASocketEndsWhenItsOriginIsNoLongerAllowed(t *testing.T) {
	sc := proxyScene(t)
	steve := sc.member("Steve")
	sc.Run("service", "edit", "map", "--allow-origin", siblingURL)
	Eventually(t, "it may post", func() bool { return steve.With("Origin", siblingURL).Post("/", "").Status == 200 })
	own := ended(socket(t, sc.dial(), mapURL, steve.Header))
	foreign := ended(socketFrom(t, sc.dial(), siblingURL, mapURL, steve.Header))
	byToken := ended(socketFrom(t, sc.dial(), siblingURL, mapURL, sc.stranger().Bearer(sc.s.Login("Alex")).Header))
	sc.Run("service", "edit", "map", "--allow-origin", wikiURL)
	Eventually(t, "the socket ends", foreign.Load)
	Equal(t, "the end of the other sockets", own.Load() || byToken.Load(), false)
}

// unseen returns the ways in which a page makes a browser ask for an address, with nobody looking.
func unseen(c Client) []Client {
	return []Client{
		c.With("Sec-Fetch-Mode", "no-cors").With("Sec-Fetch-Dest", "image"), c.With("Sec-Fetch-Mode", "cors"),
		navigating(c).With("Sec-Fetch-Dest", "iframe"), navigating(c).With("Sec-Purpose", "prefetch"),
		c.With("Accept", "image/webp,*/*"), // a browser from before Sec-Fetch
		asSocket(c),
	}
}

func TestOnlyATabSignsIn(t *testing.T) { inEachWay(t, signsInOnlyInATab) }

func signsInOnlyInATab(t *testing.T, sc *scene) {
	dash := sc.signIn("Steve")
	callback, tie := dash.GateCode("map")
	for _, c := range unseen(sc.stranger()) {
		unknown(c.Get("/.irondoor/start"))
		unknown(c.With("Cookie", tie).Get(callback))
	}
	codes := sc.Number(`SELECT COUNT(*) FROM tickets`)
	for _, c := range unseen(dash) {
		c.Get("/dash/gate/map?tie="+identity.NewSecret()).ErrorPage(400, "opened as a page")
	}
	Equal(t, "the number of codes", sc.Number(`SELECT COUNT(*) FROM tickets`), codes)
	navigating(sc.stranger()).With("Cookie", tie).Get(callback).Is(302).SetCookie()
}

func TestAGoodCookieIsKept(t *testing.T) {
	inEachWay(t, func(t *testing.T, sc *scene) {
		sessions := func() int { return sc.Number(`SELECT COUNT(*) FROM sessions WHERE flow = 'gate'`) }
		dash := sc.signIn("Steve")
		cookie := dash.SiteCookie("map")
		tab := navigating(sc.stranger())
		tab.With("Cookie", cookie).Get("/.irondoor/start?path=/a").Is(302).HasHeader("Location", mapURL+"/a").HasHeader("Set-Cookie", "")

		// A form on another site posts without the cookie, which is there again on the way back.
		callback, tie := dash.GateCode("map")
		tab.With("Cookie", cookie+"; "+tie).Get(callback).Is(302).HasHeader("Location", mapURL+"/").HasHeader("Set-Cookie", "")
		Equal(t, "the number of sessions", sessions(), 1)
		tab.With("Cookie", tie).Get(callback).Is(400)

		// The cookie of another sign-in would outlast this one's signing out.
		for _, name := range []string{"Steve", "Alex"} {
			callback, tie = sc.signIn(name).GateCode("map")
			next := tab.With("Cookie", cookie+"; "+tie).Get(callback).Is(302).SetCookie()
			sc.passes(sc.stranger().With("Cookie", next.Name+"="+next.Value).Get("/"), name, asMember)
		}
	})
}

func TestAPictureStartsNoSignInAtAnApp(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	steve := s.Visitor(w).SignIn("Steve")
	d := DraftOf("blog")
	s.Member(w, "Alex").Register(d)
	redirect := url.QueryEscape(d.RedirectURLs[0])
	for _, path := range []string{
		"/oauth/authorize?response_type=code&client_id=blog&redirect_uri=" + redirect, "/dash/consent?service=blog&redirect=" + redirect,
	} {
		steve.With("Sec-Fetch-Mode", "no-cors").Get(path).ErrorPage(400, "opened as a page")
		steve.With("Sec-Fetch-Mode", "cors").With("Sec-Fetch-Site", "same-site").Get(path).ErrorPage(400, "opened as a page")
		asSocket(steve).Get(path).ErrorPage(400, "opened as a page")
		navigating(steve).With("Sec-Purpose", "prefetch").Get(path).ErrorPage(400, "opened as a page")
		steve.With("Sec-Fetch-Mode", "cors").Get(path).Ok() // as Node's fetch sends it
	}
}

func TestAPlayerHasFewUnusedCodes(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		sc := newScene(w, asProxy, true, BehindProxy)
		steve := sc.signIn("Steve")
		ask := func(n int) Reply {
			slug := []string{"map", "wiki"}[n%2]
			return steve.From(fmt.Sprint("203.0.113.", n%4)).Get("/dash/gate/" + slug + "?tie=" + identity.NewSecret())
		}
		stored := func() int { return w.Number(`SELECT COUNT(*) FROM tickets WHERE player_id <> ''`) }
		for n := range 500 {
			ask(n).Is(302)
		}
		ask(0).ErrorPage(429, "too many sign-ins")
		Equal(t, "the number of codes", stored(), 500)
		sc.member("Alex").Get("/").Ok()

		w.Clock.Advance(2 * time.Minute)
		PastOutage(t, func() Reply { return ask(0) }).Is(302)
		Equal(t, "the number of codes", stored(), 1)
	})
}
