package mod

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/token"
)

// Another check usually refuses these requests first. Each test here arranges
// for its guard to be the only one left.

func TestGenuineTokensForAnotherAudienceAreRefused(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	ring := new(token.Keyring)
	Check(t, w.KeyStore("").Load(t.Context(), ring))
	sign := func(claims token.Claims) string {
		raw, err := ring.Sign(claims, w.Clock.Now())
		Check(t, err)
		return raw
	}
	const elsewhere = "https://other.example.test"

	access, err := token.Parse[token.Access](ring, s.Login("Steve"), w.PublicURL)
	Check(t, err)
	s.CheckToken(sign(access)).Ok()
	access.Audience = elsewhere
	s.CheckToken(sign(access)).Refused(401, "invalid_token")

	join, err := token.Parse[token.Join](ring, s.Join(JoinRequest{}).JoinToken, w.PublicURL)
	Check(t, err)
	verifyFor := func(audience string) Reply {
		join.Audience = audience
		raw := sign(join)
		return s.Verify(s.Answer("Alex", Challenge{ServerID: ServerID(w.PublicURL, raw), JoinToken: raw}))
	}
	verifyFor(elsewhere).Refused(401, "invalid_join_token")
	verifyFor(w.PublicURL).Ok()
}

func TestCodesAreUselessToAnotherServiceWithTheSameConsent(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, p, alex := OAuthWorld(w)
		other := s.Party(w, alex, "other", false)
		other.Tokens(alex)
		code, device := p.Code(alex), p.ApprovedDevice(alex)
		other.Trade(code).Fault(400, "invalid_grant")
		other.Poll(device).Fault(400, "invalid_grant")
		other.Refresh(p.Trade(code).Tokens().Refresh).Fault(400, "invalid_grant")
		p.Poll(device).Tokens()
	})
}

// A withdrawal also ends sessions and codes, so only the consent is deleted here.
func TestEveryGrantNeedsTheStoredConsent(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		_, p, alex := OAuthWorld(w)
		got, code, device := p.Tokens(alex), p.Code(alex), p.ApprovedDevice(alex)
		w.Exec(`DELETE FROM grants`)
		p.Trade(code).Fault(400, "invalid_grant", "consent")
		p.Poll(device).Fault(400, "invalid_grant", "consent")
		p.Refresh(got.Refresh).Fault(400, "invalid_grant", "consent")
	})
}

func TestWithdrawalLeavesAnotherPlayersConsentAlone(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, p, alex := OAuthWorld(w)
		kai := s.Member(w, "Kai")
		p.Tokens(alex)
		got, code := p.Tokens(kai), p.Code(kai)
		alex.Delete(GrantsPath + "/" + p.ID).Is(204)
		Equal(t, "whether Kai's token is active", p.Active(got.Access), true)
		p.Refresh(got.Refresh).Tokens()
		p.Trade(code).Tokens()
	})
}

func TestGameCodeThatTwoRequestsHaveReadBuysOneSession(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithGame)
		code, replies := s.GameCode("Steve"), make([]Reply, 2)
		var entering sync.WaitGroup
		// While the player's lock is held, both can read the code and neither can spend it.
		Check(t, OpenStore(t, w.DSN).WritePlayer(t.Context(), identity.UUID(w.UUID("Steve")), store.Opening, func(context.Context, *store.Tx) error {
			for i := range replies {
				entering.Go(func() { replies[i] = s.EnterCode(code) })
			}
			time.Sleep(300 * time.Millisecond)
			return nil
		}))
		entering.Wait()
		if replies[0].Status != 200 {
			replies[0], replies[1] = replies[1], replies[0]
		}
		replies[0].Ok()
		replies[1].ErrorPage(401, "not known")
	})
}

func TestPagesAllowNoInlineOrForeignContent(t *testing.T) {
	w := NewWorld(t)
	s, p, alex := OAuthWorld(w)
	for _, page := range []Reply{s.Get(SignInPage).Ok(), s.Get("/dash/nothing").Is(404), alex.Get(AccountPage).Ok(), alex.Get(p.Link()).Ok()} {
		policy := page.Header.Get("Content-Security-Policy")
		Says(t, policy, "default-src 'none'", "base-uri 'none'", "frame-ancestors 'none'")
		for directive := range strings.SplitSeq(policy, "; ") {
			if _, sources, _ := strings.Cut(directive, " "); sources != "'self'" && sources != "'none'" {
				t.Errorf("%s allows %s", page.Request, directive)
			}
		}
	}
}
