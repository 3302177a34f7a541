package gate

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
)

// sharingSite sends the CORS headers that a request's query names.
func sharingSite(t *testing.T) string {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/bases.json" {
			_, _ = io.WriteString(w, mapPage)
			return
		}
		w.Header().Set("Access-Control-Allow-Origin", r.URL.Query().Get("origin"))
		w.Header().Set("Access-Control-Allow-Credentials", r.URL.Query().Get("credentials"))
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "max-age=600")
		_, _ = io.WriteString(w, "[12]")
	}))
	t.Cleanup(site.Close)
	return site.URL
}

func TestChromiumKeepsAMembersCachedAnswersFromOtherPages(t *testing.T) {
	sc := &scene{World: NewWorld(t)}
	front := httptest.NewUnstartedServer(&httputil.ReverseProxy{
		Transport: &http.Transport{DisableKeepAlives: true},
		Rewrite:   func(r *httputil.ProxyRequest) { r.Out.URL.Scheme, r.Out.URL.Host = "http", identity.HostOf(sc.s.URL) },
	})
	t.Cleanup(front.Close)
	sc.addMap("http://"+strings.Replace(front.Listener.Addr().String(), "127.0.0.1", "map.example.localhost", 1), sharingSite(t))
	sc.start(WithGame)
	front.Start()
	blog := strings.Replace(sharingSite(t), "127.0.0.1", "blog.example.localhost", 1)

	b := NewTab(t).ExpectOnConsole("CORS policy", "ERR_FAILED").SignIn(sc.s, "Steve")
	read := func(query, options string) string {
		const script = `fetch(%q, %s).then(answer => answer.text(), () => "refused")`
		return Evaluate[string](b, fmt.Sprintf(script, sc.origin+"/bases.json?"+query, options))
	}
	for _, query := range []string{"origin=*", "origin=*&credentials=true", "origin=" + blog} {
		b.Open(sc.origin+"/").Shows("h1", "The map")
		Equal(t, "what the map reads with "+query, read(query, "{}"), "[12]")
		b.Open(blog)
		Equal(t, "what the blog reads with "+query, read(query, `{cache: "force-cache"}`), "refused")
	}
	Equal(t, "what the site shares on purpose", read("credentials=true&origin="+blog, `{credentials: "include"}`), "[12]")

	mod := sc.s.With("Host", identity.HostOf(sc.origin)).Bearer(sc.s.Login("Steve"))
	mod.Get("/bases.json?origin=*").Ok().HasHeader("Access-Control-Allow-Origin", "*")
}

func TestChromiumAsksForAClickOnceHalfOfTheDaysSessionsAreUsed(t *testing.T) {
	sc := browserScene(t)
	b := NewTab(t).SignIn(sc.s, "Steve")
	sc.Exec(`UPDATE players SET browser_sessions = 500`)
	sessions := func() int { return sc.Number(`SELECT COUNT(*) FROM sessions WHERE flow = 'gate'`) }
	leaving := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		const page = `<!doctype html><link rel="icon" href="data:,"><meta http-equiv="refresh" content="0; url=%s">`
		_, _ = fmt.Fprintf(w, page, sc.origin+"/?world=nether")
	}))
	t.Cleanup(leaving.Close)
	b.Open(leaving.URL).Shows("h1", "Sign in to World map").Audit("gate-continue")
	Equal(t, "the number of sessions before the click", sessions(), 0)
	b.Follow("#continue").IsAt(sc.origin+"/?world=nether").Shows("h1", "The map")
	Equal(t, "the number after it", sessions(), 1)
}
