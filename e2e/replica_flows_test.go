package e2e

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// balanced starts three replicas behind a proxy at the public URL, which never
// sends two requests in a row to the same one.
func (w *world) balanced() (front *replica, replicas []*replica) {
	var turn atomic.Int64
	transport := &http.Transport{DisableKeepAlives: true}
	proxy := httptest.NewUnstartedServer(&httputil.ReverseProxy{Transport: transport, Rewrite: func(r *httputil.ProxyRequest) {
		r.Out.URL.Scheme, r.Out.URL.Host = "http", strings.TrimPrefix(replicas[turn.Add(1)%3].url, "http://")
	}})
	w.t.Cleanup(proxy.Close)
	w.publicURL = "http://" + proxy.Listener.Addr().String()
	for range 3 {
		replicas = append(replicas, w.start(withMicrosoft, withGame))
	}
	proxy.Start()
	return &replica{client: newClient(w.t, w.publicURL, w.mojangURL)}, replicas
}

func TestEveryFlowSpreadOverReplicas(t *testing.T) { onEachEngine(t, spreadEveryFlow) }

func spreadEveryFlow(t *testing.T, w *world) {
	front, replicas := w.balanced()

	// From a mod, by a join and by a certificate.
	joined := front.prove("Steve")
	equal(t, "the mod's player", front.self(front.redeem(joined)).Name, "Steve")
	signed := replicas[0].signWith(front.certificateOf(w, "Steve"))
	certified := decode[grant](pastOutage(t, func() reply { return replicas[1].certify(signed) }).ok())
	equal(t, "the certificate's player", replicas[2].self(certified.AccessToken).Name, "Steve")
	for _, s := range replicas {
		s.verify(joined).refused(401, "join_used")
		pastOutage(t, func() reply { return s.certify(signed) }).refused(401, "join_used")
	}

	// From a browser, by Microsoft and by a game code.
	owner, alex := front.member(w, "Steve"), front.member(w, "Alex")
	equal(t, "Microsoft's player", front.self(alex.cookie(sharedCookie)).Name, "Alex")
	alex.get(exchangePath).ok()
	typed := replicas[0].gameCode("Kai")
	kai := replicas[1].visitor(w).signInByCode(typed)
	equal(t, "the game code's player", replicas[2].self(kai.cookie(dashCookie)).Name, "Kai")
	replicas[2].enterCode(typed).is(401)

	// Consent, and its withdrawal.
	owner.register(draftOf("wiki"))
	token := serviceTokenIn(t, alex.decide(consentPage("wiki", siteBack), "allow"), siteBack, "wiki")
	for _, s := range replicas {
		s.checkFor("wiki", token).ok()
	}
	alex.delete(grantsPath + "/wiki").is(204)
	awaitEnding(t, replicas, "wiki", token)

	// A code, and refreshes. A late replay ends the session everywhere.
	p := front.party(w, owner, "map", false)
	first := p.tokens(alex)
	equal(t, "the code's player", p.idClaims(first).Subject, w.uuid("Alex"))
	second := p.refresh(first.Refresh).tokens()
	equal(t, "the successor on another replica", p.refresh(first.Refresh).tokens().Refresh, second.Refresh)
	for _, s := range replicas {
		s.checkFor("map", second.Access).ok()
	}
	w.clock.advance(11 * time.Second)
	p.refresh(first.Refresh).fault(400, "invalid_grant")
	p.refresh(second.Refresh).fault(400, "invalid_grant")
	awaitEnding(t, replicas, "map", second.Access)

	// A device.
	d := p.startDevice()
	p.poll(d).fault(400, "authorization_pending")
	alex.postForm(d.page(), alex.consentForm(d.page(), "allow")).ok()
	w.clock.advance(5 * time.Second)
	device := p.poll(d).tokens()
	p.poll(d).fault(400, "invalid_grant")
	equal(t, "the device's player", p.idClaims(device).Subject, w.uuid("Alex"))
}

func awaitEnding(t *testing.T, replicas []*replica, slug, token string) {
	t.Helper()
	for _, s := range replicas {
		eventually(t, "every replica refuses the token", func() bool { return s.checkFor(slug, token).status == http.StatusUnauthorized })
	}
}
