package e2e

import (
	"sync"
	"testing"
	"time"
)

func TestReplayedCodeEndsTheSessionThatItBought(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, p, alex := oauthWorld(w)
		code, apart := p.code(alex), p.tokens(alex)
		got := p.trade(code).tokens()
		s.party(w, alex, "other", false).trade(code).fault(400, "invalid_grant")
		s.checkFor("map", got.Access).ok()
		w.clock.advance(3 * time.Minute)
		p.trade(code).fault(400, "invalid_grant", "used already")
		s.checkFor("map", got.Access).refused(401, "invalid_token")
		p.refresh(got.Refresh).fault(400, "invalid_grant")
		p.refresh(apart.Refresh).tokens()
	})
}

// Whoever reads a public service's code in a browser's history lacks the
// verifier, and must not be able to sign the player out with it.
func TestReplayWithoutTheVerifierEndsNothing(t *testing.T) {
	w := newWorld(t)
	s, _, alex := oauthWorld(w)
	app := s.party(w, alex, "app", true)
	code := app.code(alex)
	got := app.trade(code).tokens()
	app.trade(code, "code_verifier", "").fault(400, "invalid_grant")
	s.checkFor("app", got.Access).ok()
	app.trade(code).fault(400, "invalid_grant", "used already")
	s.checkFor("app", got.Access).is(401)
}

func TestOAuthGrantsRaceThroughTwoServers(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		_, p, alex := oauthWorld(w)
		q := p
		q.client = w.start(withMicrosoft).client
		const racers = 16
		race := func(call func(party) reply) (won []tokenSet) {
			replies := make([]reply, racers)
			var racing sync.WaitGroup
			for i := range replies {
				racing.Go(func() { replies[i] = call([]party{p, q}[i%2]) })
			}
			racing.Wait()
			for _, r := range replies {
				if r.status == 200 {
					won = append(won, r.tokens())
				} else {
					r.fault(400, "invalid_grant")
				}
			}
			return won
		}
		sessions := func() int { return len(alex.sessions(alex.cookie(dashCookie), "").Items) }
		for range 3 {
			before, code := sessions(), p.code(alex)
			equal(t, "winners of a code", len(race(func(p party) reply { return p.trade(code) })), 1)
			equal(t, "sessions after the losers' replay", sessions(), before)

			d := p.approvedDevice(alex)
			won := race(func(p party) reply { return p.poll(d) })
			if len(won) != 1 {
				t.Fatalf("%d polls won, want 1", len(won))
			}
			refreshed := race(func(p party) reply { return p.refresh(won[0].Refresh) })
			equal(t, "successful refreshes", len(refreshed), racers)
			for _, got := range refreshed {
				equal(t, "the successor", got.Refresh, refreshed[0].Refresh)
			}
			q.refresh(refreshed[0].Refresh).tokens()
			equal(t, "sessions after a device", sessions(), before+1)
		}
	})
}

func TestRefreshRotatesAndALateReuseEndsThatSessionOnly(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, p, alex := oauthWorld(w)
		first, apart := p.tokens(alex, "nonce", "n"), p.tokens(alex)
		p.refresh(first.Refresh, "scope", "openid email").fault(400, "invalid_scope")
		w.clock.advance(time.Minute) // the refusal did not count as a use
		next := p.refresh(first.Refresh, "scope", "openid").tokens()
		holdsScopes(t, "a narrowed token", next.Access, "openid")
		equal(t, "whether the token rotated", next.Refresh != first.Refresh, true)
		equal(t, "auth_time after a refresh", p.idClaims(next).AuthTime, p.idClaims(first).AuthTime)
		equal(t, "nonce after a refresh", p.idClaims(next).Nonce, "")
		w.clock.advance(time.Second)
		again := p.refresh(first.Refresh).tokens()
		inOrder(t, "the second early use", []string{again.Refresh, again.Scope}, next.Refresh, first.Scope)

		w.clock.advance(5 * time.Minute)
		p.refresh(first.Refresh).fault(400, "invalid_grant", "used already")
		p.refresh(next.Refresh).fault(400, "invalid_grant")
		s.checkFor("map", next.Access).is(401)
		p.refresh(apart.Refresh).tokens()
		alex.get(selfPath).ok()
	})
}

func TestAuthorityIsCheckedAgainAtEveryGrant(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		admin := s.member(w, "Kai")
		for _, c := range []struct {
			slug, code string
			status     int
			end        func(alex client, slug string)
		}{
			{"withdrawn", "invalid_grant", 400, func(alex client, slug string) { alex.delete(grantsPath + "/" + slug).is(204) }},
			{"unlisted", "invalid_grant", 400, func(_ client, slug string) {
				admin.patch(slug, serviceDraft{Access: "listed", AllowedPlayers: []string{w.uuid("Kai")}}).ok()
			}},
			{"disabled", "invalid_grant", 400, func(_ client, slug string) { admin.patch(slug, serviceDraft{Disabled: new(true)}).ok() }},
			{"flowless", "invalid_grant", 400, func(_ client, slug string) { admin.patch(slug, serviceDraft{Flows: []string{"fragment"}}).ok() }},
			{"deleted", "invalid_client", 401, func(_ client, slug string) { admin.delete(servicesPath + "/" + slug).is(204) }},
			{"erased", "invalid_grant", 400, func(alex client, _ string) { alex.delete(selfPath).is(204) }},
			{"banned", "invalid_grant", 400, func(client, string) { admin.postForm(playerPage(w.uuid("Alex"))+"/ban", nil).is(303) }},
		} {
			p, alex := s.party(w, admin, c.slug, false), s.member(w, "Alex")
			got, code, device := p.tokens(alex), p.code(alex), p.approvedDevice(alex)
			c.end(alex, c.slug)
			p.trade(code).fault(c.status, c.code)
			p.refresh(got.Refresh).fault(c.status, c.code)
			if r := p.poll(device); c.slug == "withdrawn" {
				r.fault(400, "access_denied")
			} else {
				r.fault(c.status, c.code)
			}
		}
	})
}

// Format 1 left the session live when the permission was taken away.
func TestRefreshDropsAPermissionThatTheServiceGaveUp(t *testing.T) {
	w := newWorld(t)
	_, p, alex := oauthWorld(w)
	got := p.tokens(alex)
	w.exec(`UPDATE services SET permissions = 'totem:read'`)
	holdsScopes(t, "the refreshed token", p.refresh(got.Refresh).tokens().Access, "openid", "offline_access")
}
