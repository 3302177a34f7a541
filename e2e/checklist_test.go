package e2e

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/token"
)

// Another check usually refuses these requests first. Each test here arranges
// for its guard to be the only one left.

func TestGenuineTokensForAnotherAudienceAreRefused(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	ring := new(token.Keyring)
	check(t, w.keeper("").Load(t.Context(), ring))
	sign := func(claims token.Claims) string {
		raw, err := ring.Sign(claims, w.clock.now())
		check(t, err)
		return raw
	}
	const elsewhere = "https://other.example.test"

	access, err := token.Parse[token.Access](ring, s.login("Steve"), w.publicURL)
	check(t, err)
	s.checkToken(sign(access)).ok()
	access.Audience = elsewhere
	s.checkToken(sign(access)).refused(401, "invalid_token")

	join, err := token.Parse[token.Join](ring, s.join(joinRequest{}).JoinToken, w.publicURL)
	check(t, err)
	verifyFor := func(audience string) reply {
		join.Audience = audience
		raw := sign(join)
		return s.verify(s.answer("Alex", challenge{ServerID: serverID(w.publicURL, raw), JoinToken: raw}))
	}
	verifyFor(elsewhere).refused(401, "invalid_join_token")
	verifyFor(w.publicURL).ok()
}

func TestCodesAreUselessToAnotherServiceWithTheSameConsent(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, p, alex := oauthWorld(w)
		other := s.party(w, alex, "other", false)
		other.tokens(alex)
		code, device := p.code(alex), p.approvedDevice(alex)
		other.trade(code).fault(400, "invalid_grant")
		other.poll(device).fault(400, "invalid_grant")
		other.refresh(p.trade(code).tokens().Refresh).fault(400, "invalid_grant")
		p.poll(device).tokens()
	})
}

// A withdrawal also ends sessions and codes, so only the consent is deleted here.
func TestEveryGrantNeedsTheStoredConsent(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		_, p, alex := oauthWorld(w)
		got, code, device := p.tokens(alex), p.code(alex), p.approvedDevice(alex)
		w.exec(`DELETE FROM grants`)
		p.trade(code).fault(400, "invalid_grant", "consent")
		p.poll(device).fault(400, "invalid_grant", "consent")
		p.refresh(got.Refresh).fault(400, "invalid_grant", "consent")
	})
}

func TestWithdrawalLeavesAnotherPlayersConsentAlone(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, p, alex := oauthWorld(w)
		kai := s.member(w, "Kai")
		p.tokens(alex)
		got, code := p.tokens(kai), p.code(kai)
		alex.delete(grantsPath + "/" + p.id).is(204)
		equal(t, "whether Kai's token is active", p.active(got.Access), true)
		p.refresh(got.Refresh).tokens()
		p.trade(code).tokens()
	})
}

func TestGameCodeThatTwoRequestsHaveReadBuysOneSession(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withGame)
		code, replies := s.gameCode("Steve"), make([]reply, 2)
		var entering sync.WaitGroup
		// While the player's lock is held, both can read the code and neither can spend it.
		check(t, openStore(t, w.dsn).WritePlayer(t.Context(), identity.UUID(w.uuid("Steve")), store.Opening, func(context.Context, *store.Tx) error {
			for i := range replies {
				entering.Go(func() { replies[i] = s.enterCode(code) })
			}
			time.Sleep(300 * time.Millisecond)
			return nil
		}))
		entering.Wait()
		if replies[0].status != 200 {
			replies[0], replies[1] = replies[1], replies[0]
		}
		replies[0].ok()
		replies[1].errorPage(401, "not known")
	})
}

func TestPagesAllowNoInlineOrForeignContent(t *testing.T) {
	w := newWorld(t)
	s, p, alex := oauthWorld(w)
	for _, page := range []reply{s.get(signInPage).ok(), s.get("/dash/nothing").is(404), alex.get(accountPage).ok(), alex.get(p.link()).ok()} {
		policy := page.header.Get("Content-Security-Policy")
		says(t, policy, "default-src 'none'", "base-uri 'none'", "frame-ancestors 'none'")
		for directive := range strings.SplitSeq(policy, "; ") {
			if _, sources, _ := strings.Cut(directive, " "); sources != "'self'" && sources != "'none'" {
				t.Errorf("%s allows %s", page.request, directive)
			}
		}
	}
}
