package faults

import (
	"net/http"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

func TestEveryFlowSpreadOverReplicas(t *testing.T) { OnEachEngine(t, spreadEveryFlow) }

func spreadEveryFlow(t *testing.T, w *World) {
	front, replicas := w.Balanced()

	// From a mod, by a join and by a certificate.
	joined := front.Prove("Steve")
	Equal(t, "the mod's player", front.Self(front.Redeem(joined)).Name, "Steve")
	signed := replicas[0].SignWith(front.CertificateOf(w, "Steve"))
	certified := Decode[Grant](PastOutage(t, func() Reply { return replicas[1].Certify(signed) }).Ok())
	Equal(t, "the certificate's player", replicas[2].Self(certified.AccessToken).Name, "Steve")
	for _, s := range replicas {
		s.Verify(joined).Refused(401, "join_used")
		PastOutage(t, func() Reply { return s.Certify(signed) }).Refused(401, "join_used")
	}

	// From a browser, by Microsoft and by a game code.
	owner, alex := front.Member(w, "Steve"), front.Member(w, "Alex")
	Equal(t, "Microsoft's player", front.Self(alex.Cookie(SharedCookie)).Name, "Alex")
	alex.Get(ExchangePath).Ok()
	typed := replicas[0].GameCode("Kai")
	kai := replicas[1].Visitor(w).SignInByCode(typed)
	Equal(t, "the game code's player", replicas[2].Self(kai.Cookie(DashCookie)).Name, "Kai")
	replicas[2].EnterCode(typed).Is(401)

	// Consent, and its withdrawal.
	owner.Register(DraftOf("wiki"))
	token := ServiceTokenIn(t, alex.Decide(ConsentPage("wiki", SiteBack), "allow"), SiteBack, "wiki")
	for _, s := range replicas {
		s.CheckFor("wiki", token).Ok()
	}
	alex.Delete(GrantsPath + "/wiki").Is(204)
	awaitEnding(t, replicas, "wiki", token)

	// A code, and refreshes. A late replay ends the session everywhere.
	p := front.Party(w, owner, "map", false)
	first := p.Tokens(alex)
	Equal(t, "the code's player", p.IDClaims(first).Subject, w.UUID("Alex"))
	second := p.Refresh(first.Refresh).Tokens()
	Equal(t, "the successor on another replica", p.Refresh(first.Refresh).Tokens().Refresh, second.Refresh)
	for _, s := range replicas {
		s.CheckFor("map", second.Access).Ok()
	}
	w.Clock.Advance(11 * time.Second)
	p.Refresh(first.Refresh).Fault(400, "invalid_grant")
	p.Refresh(second.Refresh).Fault(400, "invalid_grant")
	awaitEnding(t, replicas, "map", second.Access)

	// A device.
	d := p.StartDevice()
	p.Poll(d).Fault(400, "authorization_pending")
	alex.PostForm(d.Page(), alex.ConsentForm(d.Page(), "allow")).Ok()
	w.Clock.Advance(5 * time.Second)
	device := p.Poll(d).Tokens()
	p.Poll(d).Fault(400, "invalid_grant")
	Equal(t, "the device's player", p.IDClaims(device).Subject, w.UUID("Alex"))
}

func awaitEnding(t *testing.T, replicas []*Replica, slug, token string) {
	t.Helper()
	for _, s := range replicas {
		Eventually(t, "every replica refuses the token", func() bool { return s.CheckFor(slug, token).Status == http.StatusUnauthorized })
	}
}
