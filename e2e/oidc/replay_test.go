package oidc

import (
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

func TestReplayedCodeEndsTheSessionThatItBought(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, p, alex := OAuthWorld(w)
		code, apart := p.Code(alex), p.Tokens(alex)
		got := p.Trade(code).Tokens()
		s.Party(w, alex, "other", false).Trade(code).Fault(400, "invalid_grant")
		s.CheckFor("map", got.Access).Ok()
		w.Clock.Advance(3 * time.Minute)
		p.Trade(code).Fault(400, "invalid_grant", "used already")
		s.CheckFor("map", got.Access).Refused(401, "invalid_token")
		p.Refresh(got.Refresh).Fault(400, "invalid_grant")
		p.Refresh(apart.Refresh).Tokens()
	})
}

// Whoever reads a public service's code in a browser's history lacks the
// verifier, and must not be able to sign the player out with it.
func TestReplayWithoutTheVerifierEndsNothing(t *testing.T) {
	w := NewWorld(t)
	s, _, alex := OAuthWorld(w)
	app := s.Party(w, alex, "app", true)
	code := app.Code(alex)
	got := app.Trade(code).Tokens()
	app.Trade(code, "code_verifier", "").Fault(400, "invalid_grant")
	s.CheckFor("app", got.Access).Ok()
	app.Trade(code).Fault(400, "invalid_grant", "used already")
	s.CheckFor("app", got.Access).Is(401)
}

func TestOAuthGrantsRaceThroughTwoServers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		_, p, alex := OAuthWorld(w)
		q := p
		q.Client = w.Start(WithMicrosoft).Client
		const racers = 16
		race := func(call func(Party) Reply) (won []TokenSet) {
			replies := make([]Reply, racers)
			var racing sync.WaitGroup
			for i := range replies {
				racing.Go(func() { replies[i] = call([]Party{p, q}[i%2]) })
			}
			racing.Wait()
			for _, r := range replies {
				if r.Status == 200 {
					won = append(won, r.Tokens())
				} else {
					r.Fault(400, "invalid_grant")
				}
			}
			return won
		}
		sessions := func() int { return len(alex.Sessions(alex.Cookie(DashCookie), "").Items) }
		for range 3 {
			before, code := sessions(), p.Code(alex)
			Equal(t, "winners of a code", len(race(func(p Party) Reply { return p.Trade(code) })), 1)
			Equal(t, "sessions after the losers' replay", sessions(), before)

			d := p.ApprovedDevice(alex)
			won := race(func(p Party) Reply { return p.Poll(d) })
			if len(won) != 1 {
				t.Fatalf("%d polls won, want 1", len(won))
			}
			refreshed := race(func(p Party) Reply { return p.Refresh(won[0].Refresh) })
			Equal(t, "successful refreshes", len(refreshed), racers)
			for _, got := range refreshed {
				Equal(t, "the successor", got.Refresh, refreshed[0].Refresh)
			}
			q.Refresh(refreshed[0].Refresh).Tokens()
			Equal(t, "sessions after a device", sessions(), before+1)
		}
	})
}

func TestRefreshRotatesAndALateReuseEndsThatSessionOnly(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, p, alex := OAuthWorld(w)
		first, apart := p.Tokens(alex, "nonce", "n"), p.Tokens(alex)
		p.Refresh(first.Refresh, "scope", "openid email").Fault(400, "invalid_scope")
		w.Clock.Advance(time.Minute) // the refusal did not count as a use
		next := p.Refresh(first.Refresh, "scope", "openid").Tokens()
		HoldsScopes(t, "a narrowed token", next.Access, "openid")
		Equal(t, "whether the token rotated", next.Refresh != first.Refresh, true)
		Equal(t, "auth_time after a refresh", p.IDClaims(next).AuthTime, p.IDClaims(first).AuthTime)
		Equal(t, "nonce after a refresh", p.IDClaims(next).Nonce, "")
		w.Clock.Advance(time.Second)
		again := p.Refresh(first.Refresh).Tokens()
		InOrder(t, "the second early use", []string{again.Refresh, again.Scope}, next.Refresh, first.Scope)

		w.Clock.Advance(5 * time.Minute)
		p.Refresh(first.Refresh).Fault(400, "invalid_grant", "used already")
		p.Refresh(next.Refresh).Fault(400, "invalid_grant")
		s.CheckFor("map", next.Access).Is(401)
		p.Refresh(apart.Refresh).Tokens()
		alex.Get(SelfPath).Ok()
	})
}

func TestAuthorityIsCheckedAgainAtEveryGrant(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		admin := s.Member(w, "Kai")
		for _, c := range []struct {
			slug, code string
			status     int
			end        func(alex Client, slug string)
		}{
			{"withdrawn", "invalid_grant", 400, func(alex Client, slug string) { alex.Delete(GrantsPath + "/" + slug).Is(204) }},
			{"unlisted", "invalid_grant", 400, func(_ Client, slug string) {
				admin.Patch(slug, ServiceDraft{Access: "listed", AllowedPlayers: []string{w.UUID("Kai")}}).Ok()
			}},
			{"disabled", "invalid_grant", 400, func(_ Client, slug string) { admin.Patch(slug, ServiceDraft{Disabled: new(true)}).Ok() }},
			{"flowless", "invalid_grant", 400, func(_ Client, slug string) { admin.Patch(slug, ServiceDraft{Flows: []string{"fragment"}}).Ok() }},
			{"deleted", "invalid_client", 401, func(_ Client, slug string) { admin.Delete(ServicesPath + "/" + slug).Is(204) }},
			{"erased", "invalid_grant", 400, func(alex Client, _ string) { alex.Delete(SelfPath).Is(204) }},
			{"banned", "invalid_grant", 400, func(Client, string) { admin.PostForm(PlayerPage(w.UUID("Alex"))+"/ban", nil).Is(303) }},
		} {
			p, alex := s.Party(w, admin, c.slug, false), s.Member(w, "Alex")
			got, code, device := p.Tokens(alex), p.Code(alex), p.ApprovedDevice(alex)
			c.end(alex, c.slug)
			p.Trade(code).Fault(c.status, c.code)
			p.Refresh(got.Refresh).Fault(c.status, c.code)
			if r := p.Poll(device); c.slug == "withdrawn" {
				r.Fault(400, "access_denied")
			} else {
				r.Fault(c.status, c.code)
			}
		}
	})
}

// Format 1 left the session live when the permission was taken away.
func TestRefreshDropsAPermissionThatTheServiceGaveUp(t *testing.T) {
	w := NewWorld(t)
	_, p, alex := OAuthWorld(w)
	got := p.Tokens(alex)
	w.Exec(`UPDATE services SET permissions = 'totem:read'`)
	HoldsScopes(t, "the refreshed token", p.Refresh(got.Refresh).Tokens().Access, "openid", "offline_access")
}
