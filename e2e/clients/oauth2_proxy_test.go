package clients

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

// membersOnlySite runs the recipe in deploy/members-only in front of a page that
// greets its visitor. It returns the address, which is cross-site to the server.
func membersOnlySite(t *testing.T, s *Replica, owner Client, members []string, flags ...string) string {
	t.Helper()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		who := r.Header.Get("X-Forwarded-Preferred-Username") + " " + r.Header.Get("X-Forwarded-User")
		w.Header().Set("Cache-Control", "no-store")
		_, _ = fmt.Fprintf(w, `<!doctype html><title>Map</title><link rel="icon" href="data:,"><h1>The map, for %s</h1>`, html.EscapeString(who))
	}))
	t.Cleanup(site.Close)
	address, err := FreeAddress()
	Check(t, err)
	front := "http://" + strings.Replace(address, "127.0.0.1", "localhost", 1)
	registered := owner.Register(ServiceDraft{
		Slug: "map", Name: "World map", Flows: []string{"code"}, RedirectURLs: []string{front + "/oauth2/callback"},
		Access: "listed", AllowedPlayers: members,
	})

	cmd := exec.CommandContext(t.Context(), "../bin/oauth2-proxy", "--config", "../deploy/members-only/oauth2-proxy.cfg",
		"--oidc-issuer-url", s.URL, "--redirect-url", registered.RedirectURLs[0], "--upstream", site.URL+"/", "--http-address", address)
	cmd.Args = append(cmd.Args, flags...)
	cmd.Env = []string{"OAUTH2_PROXY_CLIENT_SECRET=" + registered.ClientSecret, "OAUTH2_PROXY_COOKIE_SECRET=" + strings.Repeat("5e", 16)}
	log := NewOutput(t, "oauth2-proxy")
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		t.Fatalf("%v: run `make test`, or `make bin/oauth2-proxy`", err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context has killed it
	proxy := NewClient(t, "http://"+address, s.MojangURL)
	Eventually(t, "oauth2-proxy listens", func() bool { return proxy.Get("/ping").Status == http.StatusOK })
	return front
}

// cookiesOf turns an answer's cookies into a request's header.
func cookiesOf(r Reply) string {
	var pairs []string
	for _, cookie := range (&http.Response{Header: r.Header}).Cookies() {
		if cookie.Value != "" {
			pairs = append(pairs, cookie.Name+"="+cookie.Value)
		}
	}
	return strings.Join(pairs, "; ")
}

func TestChromiumEntersAMembersOnlySiteThroughOAuth2Proxy(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	steve := s.Member(w, "Steve")
	front := membersOnlySite(t, s, steve, []string{w.UUID("Steve"), w.UUID("Alex")})
	page := front + "/world?x=1"

	b := NewTab(t).Open(page).Follow(MicrosoftButton).Pick("Noor").HasStatus(403).Shows("[role=alert]", "members only")
	Equal(t, "Allow buttons for a player who is not listed", b.Count(AllowButton), 0)
	b.Follow(".who a").Follow(MicrosoftButton).Pick("Alex").Follow(AllowButton).IsAt(page).Shows("h1", "The map", "Alex", w.UUID("Alex"))

	// Steve stays listed. He signs in last, so when his cookie is due, so is Alex's.
	proxy := NewClient(t, front, s.MojangURL)
	start := proxy.Get("/").Is(302)
	callback := steve.Decide(strings.TrimPrefix(start.Location(), s.URL), "allow")
	asSteve := proxy.With("Cookie", cookiesOf(proxy.With("Cookie", cookiesOf(start)).Get(strings.TrimPrefix(callback, front)).Is(302)))
	steve.Patch("map", ServiceDraft{AllowedPlayers: []string{w.UUID("Steve")}}).Ok()

	// The proxy's clock is its own, so the recipe's cookie_refresh passes in real time.
	var refreshed string
	Eventually(t, "the proxy refreshes a member's cookie", func() bool {
		time.Sleep(time.Second)
		refreshed = cookiesOf(asSteve.Get("/").Ok())
		return refreshed != ""
	})
	Says(t, string(proxy.With("Cookie", refreshed).Get("/").Ok().Body), "The map", w.UUID("Steve"))
	b.Open(page).HasStatus(403).Shows("main", "Signed in as Alex", "members only")
}

func TestOAuth2ProxyKeepsARefreshedVisitorWhileIrondoorIsDown(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	steve := s.Member(w, "Steve")
	front := membersOnlySite(t, s, steve, []string{w.UUID("Steve")}, "--cookie-refresh", "1s")
	proxy := NewClient(t, front, s.MojangURL)
	start := proxy.Get("/").Is(302)
	Says(t, start.Location(), "code_challenge_method=S256") // which stands in for the nonce
	callback := steve.Decide(strings.TrimPrefix(start.Location(), s.URL), "allow")
	first := cookiesOf(proxy.With("Cookie", cookiesOf(start)).Get(strings.TrimPrefix(callback, front)).Is(302))
	var refreshed string
	Eventually(t, "the proxy refreshes the cookie", func() bool {
		time.Sleep(200 * time.Millisecond)
		refreshed = cookiesOf(proxy.With("Cookie", first).Get("/").Ok())
		return refreshed != ""
	})

	s.Stop()
	time.Sleep(2100 * time.Millisecond) // the proxy counts a cookie's age in whole seconds, by its own clock
	Says(t, string(proxy.With("Cookie", refreshed).Get("/").Ok().Body), "The map", w.UUID("Steve"))
	proxy.Get("/").Is(302)
}
