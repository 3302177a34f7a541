package e2e

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// membersOnlySite runs the recipe in deploy/members-only in front of a page that
// greets its visitor. It returns the address, which is cross-site to the server.
func membersOnlySite(t *testing.T, s *replica, owner client, members []string, flags ...string) string {
	t.Helper()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		who := r.Header.Get("X-Forwarded-Preferred-Username") + " " + r.Header.Get("X-Forwarded-User")
		w.Header().Set("Cache-Control", "no-store")
		_, _ = fmt.Fprintf(w, `<!doctype html><title>Map</title><link rel="icon" href="data:,"><h1>The map, for %s</h1>`, html.EscapeString(who))
	}))
	t.Cleanup(site.Close)
	address, err := freeAddress()
	check(t, err)
	front := "http://" + strings.Replace(address, "127.0.0.1", "localhost", 1)
	registered := owner.register(serviceDraft{
		Slug: "map", Name: "World map", Flows: []string{"code"}, RedirectURLs: []string{front + "/oauth2/callback"},
		Access: "listed", AllowedPlayers: members,
	})

	cmd := exec.CommandContext(t.Context(), "../bin/oauth2-proxy", "--config", "../deploy/members-only/oauth2-proxy.cfg",
		"--oidc-issuer-url", s.url, "--redirect-url", registered.RedirectURLs[0], "--upstream", site.URL+"/", "--http-address", address)
	cmd.Args = append(cmd.Args, flags...)
	cmd.Env = []string{"OAUTH2_PROXY_CLIENT_SECRET=" + registered.ClientSecret, "OAUTH2_PROXY_COOKIE_SECRET=" + strings.Repeat("5e", 16)}
	log := newOutput(t, "oauth2-proxy")
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		t.Fatalf("%v: run `make test`, or `make bin/oauth2-proxy`", err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context has killed it
	proxy := newClient(t, "http://"+address, s.mojangURL)
	eventually(t, "oauth2-proxy listens", func() bool { return proxy.get("/ping").status == http.StatusOK })
	return front
}

// cookiesOf turns an answer's cookies into a request's header.
func cookiesOf(r reply) string {
	var pairs []string
	for _, cookie := range (&http.Response{Header: r.header}).Cookies() {
		if cookie.Value != "" {
			pairs = append(pairs, cookie.Name+"="+cookie.Value)
		}
	}
	return strings.Join(pairs, "; ")
}

func TestChromiumEntersAMembersOnlySiteThroughOAuth2Proxy(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	steve := s.member(w, "Steve")
	front := membersOnlySite(t, s, steve, []string{w.uuid("Steve"), w.uuid("Alex")})
	page := front + "/world?x=1"

	b := newTab(t).open(page).follow(microsoftButton).pick("Noor").hasStatus(403).shows("[role=alert]", "members only")
	equal(t, "Allow buttons for a player who is not listed", b.count(allowButton), 0)
	b.follow(".who a").follow(microsoftButton).pick("Alex").follow(allowButton).isAt(page).shows("h1", "The map", "Alex", w.uuid("Alex"))

	// Steve stays listed. He signs in last, so when his cookie is due, so is Alex's.
	proxy := newClient(t, front, s.mojangURL)
	start := proxy.get("/").is(302)
	callback := steve.decide(strings.TrimPrefix(start.location(), s.url), "allow")
	asSteve := proxy.with("Cookie", cookiesOf(proxy.with("Cookie", cookiesOf(start)).get(strings.TrimPrefix(callback, front)).is(302)))
	steve.patch("map", serviceDraft{AllowedPlayers: []string{w.uuid("Steve")}}).ok()

	// The proxy's clock is its own, so the recipe's cookie_refresh passes in real time.
	var refreshed string
	eventually(t, "the proxy refreshes a member's cookie", func() bool {
		time.Sleep(time.Second)
		refreshed = cookiesOf(asSteve.get("/").ok())
		return refreshed != ""
	})
	says(t, string(proxy.with("Cookie", refreshed).get("/").ok().body), "The map", w.uuid("Steve"))
	b.open(page).hasStatus(403).shows("main", "Signed in as Alex", "members only")
}

func TestOAuth2ProxyKeepsARefreshedVisitorWhileIrondoorIsDown(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	steve := s.member(w, "Steve")
	front := membersOnlySite(t, s, steve, []string{w.uuid("Steve")}, "--cookie-refresh", "1s")
	proxy := newClient(t, front, s.mojangURL)
	start := proxy.get("/").is(302)
	says(t, start.location(), "code_challenge_method=S256") // which stands in for the nonce
	callback := steve.decide(strings.TrimPrefix(start.location(), s.url), "allow")
	first := cookiesOf(proxy.with("Cookie", cookiesOf(start)).get(strings.TrimPrefix(callback, front)).is(302))
	var refreshed string
	eventually(t, "the proxy refreshes the cookie", func() bool {
		time.Sleep(200 * time.Millisecond)
		refreshed = cookiesOf(proxy.with("Cookie", first).get("/").ok())
		return refreshed != ""
	})

	s.stop()
	time.Sleep(2100 * time.Millisecond) // the proxy counts a cookie's age in whole seconds, by its own clock
	says(t, string(proxy.with("Cookie", refreshed).get("/").ok().body), "The map", w.uuid("Steve"))
	proxy.get("/").is(302)
}
