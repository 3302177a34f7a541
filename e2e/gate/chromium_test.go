package gate

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"slices"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
)

// browserScene has Dash at 127.0.0.1 and the map at map.localhost, which a browser takes for unrelated.
func browserScene(t *testing.T) *scene {
	site := newSite(t)
	sc := browserSceneOf(t, site.URL)
	sc.site = site
	return sc
}

func browserSceneOf(t *testing.T, upstream string) *scene {
	sc := &scene{World: NewWorld(t)}
	// The site's address must be known before the server starts, so it has a port of its own.
	front := httptest.NewUnstartedServer(&httputil.ReverseProxy{
		Transport: &http.Transport{DisableKeepAlives: true},
		Rewrite:   func(r *httputil.ProxyRequest) { r.Out.URL.Scheme, r.Out.URL.Host = "http", identity.HostOf(sc.s.URL) },
	})
	t.Cleanup(front.Close)
	sc.addMap("http://"+strings.Replace(front.Listener.Addr().String(), "127.0.0.1", "map.localhost", 1), upstream)
	sc.start(WithGame)
	front.Start()
	return sc
}

const place = "/maps/a%20b?world=nether&x=%26#world:12:-64:0.5:flat/%C3%BC&a=b"

func TestChromiumComesBackToTheSamePlace(t *testing.T) {
	sc := browserScene(t)
	b := NewTab(t)
	Evaluate[string](b.Open(NewForeignSite(t)), fmt.Sprintf(`document.body.innerHTML = '<a href="%s">Map</a>'`, sc.origin+place))
	b.Follow("a").Shows("h1", "World map").Audit("gate-signin")
	b.Follow(MicrosoftButton).Pick("Noor").HasStatus(403).Shows("main", "Noor", "members only").Audit("gate-refusal")
	b.Follow("#switch").Follow(MicrosoftButton).Pick("Steve").IsAt(sc.origin+place).Shows("h1", "The map")

	Equal(t, "the tile's width", Evaluate[int](b, b.Element("img")+".naturalWidth"), 9)
	Equal(t, "a poll's status", Evaluate[int](b, `fetch("/players.json").then(r => r.status)`), 200)
	Equal(t, "the first event", Evaluate[string](b, `new Promise(done => {
		const live = new EventSource("/live");
		live.onmessage = event => { live.close(); done(event.data); };
	})`), "here")
	Equal(t, "what scripts see of the cookies", Evaluate[string](b, "document.cookie"), "")

	b.Follow("#out").Shows("h1", "Sign out?").Audit("gate-signout").Follow("main a.button").IsAt(sc.origin + "/")
	b.Follow("#out").Follow("main button.primary")

	b.Open(sc.origin+place).EnterCode("2222-2222").HasStatus(401).Shows("h1", "World map")
	b.EnterCode(sc.s.GameCode("Alex")).IsAt(sc.origin + place)
	Equal(t, "the player", sc.site.last().Header.Get(nameHeader), "Alex")
	b.Open(sc.s.URL+AccountPage).Shows("main", "map").Audit("gate-account")

	b.Open(sc.origin+"/.irondoor/callback?code=old").HasStatus(400).Shows("main", "Start again").Audit("gate-old-code")
	sc.site.Close()
	b.Follow("main a.button").HasStatus(502).Shows("main", "does not answer").Audit("gate-down")
}

func TestChromiumOpensSeveralTabsAtOnce(t *testing.T) {
	sc := browserScene(t)
	b := NewTab(t).SignIn(sc.s, "Steve").Open(NewForeignSite(t))
	Evaluate[bool](b, fmt.Sprintf(`(window.tabs = [0, 1, 2].map(n => open("%s/tab" + n))).every(Boolean)`, sc.origin))
	for n := range 3 {
		Eventually(t, fmt.Sprint("tab ", n, " reaches the map"), func() bool {
			return slices.ContainsFunc(sc.site.requests(), func(r *http.Request) bool { return r.URL.Path == fmt.Sprint("/tab", n) })
		})
	}
	b.Open(sc.origin + place).IsAt(sc.origin + place)
}

func TestChromiumAddsASiteInDash(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(w.WithAdmins("Kai"))
	b := NewTab(t).SignIn(s, "Kai").Open(s.URL + "/dash/new-service")
	b.Fill("#slug", "atlas").Fill("#name", "Atlas").Fill("#siteUrl", mapURL).Audit("gate-form").Follow(SaveButton)
	b.Shows("main", "Anyone with a Minecraft account").Click("#block-nginx summary").Click("#block-caddy summary").Shows("#block-caddy", "uri /gate/atlas", identity.HostOf(s.URL)).Audit("gate-service")
	Equal(t, "the site in the form", b.Open(s.URL+"/dash/services/atlas/edit").Value("#siteUrl"), mapURL)
}

func TestChromiumOpensTheSandboxsMap(t *testing.T) {
	address := NewWorld(t).SpawnSandbox(`members-only map.*: +(\S+)\s`)[1]
	port := address[strings.LastIndex(address, ":"):]
	unknown(NewClient(t, "http://127.0.0.1"+port, "").With("Host", "map.localhost"+port).Get("/")) // from its first moment
	b := NewTab(t).Open(address).Shows("h1", "World map").Follow(MicrosoftButton).Pick("Steve").IsAt(address+"/").Shows("main", "Hello, Steve")
	Eventually(t, "positions come", func() bool { return Mentions(b.Text("#live"), "Alex is at") })
	b.Audit("gate-sandbox")
}

// Another port of the map's host is a sibling: the browser sends it the map's cookie.
func TestChromiumKeepsASiblingOut(t *testing.T) {
	sc := browserScene(t)
	blog := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprint(w, `<!doctype html><html lang="en"><title>Blog</title><link rel="icon" href="data:,"><main><h1>Blog</h1></main>`)
	}))
	t.Cleanup(blog.Close)
	sibling := strings.Replace(blog.URL, "127.0.0.1", "map.localhost", 1)
	socketOpens := fmt.Sprintf(`new Promise(done => {
		const socket = new WebSocket("ws://%s/socket");
		socket.onopen = () => { socket.close(); done(true); };
		socket.onerror = () => done(false);
	})`, identity.HostOf(sc.origin))

	b := NewTab(t).SignIn(sc.s, "Steve").Open(sc.origin+"/").Shows("h1", "The map")
	Equal(t, "the opening of the map's own socket", Evaluate[bool](b, socketOpens), true)
	b.ExpectRefusals().ExpectOnConsole("Unexpected response code: 403")
	Equal(t, "the opening of the sibling's socket", Evaluate[bool](b.Open(sibling), socketOpens), false)

	Evaluate[bool](b, fmt.Sprintf(`Promise.all([...Array(30).keys()].map(n => new Promise(done => {
		const picture = new Image();
		picture.onload = picture.onerror = done;
		picture.src = "%s/.irondoor/start?path=/" + n;
	}))).then(Boolean)`, sc.origin))
	Equal(t, "the number of codes and sessions at the map",
		sc.Number(`SELECT (SELECT COUNT(*) FROM tickets WHERE player_id <> '') + (SELECT COUNT(*) FROM sessions WHERE flow = 'gate')`), 1)

	Evaluate[string](b, fmt.Sprintf(`document.body.innerHTML = '<form method="post" action="%s/"><button>Send</button></form>'`, sc.origin))
	b.Follow("button").HasStatus(403).Shows("main", "Another site sent this request").Audit("gate-other-origin")

	sc.Run("service", "edit", "map", "--allow-origin", sibling)
	Eventually(t, "the sibling's socket opens", func() bool { return Evaluate[bool](b.Open(sibling), socketOpens) })
}
