package e2e

import (
	"strings"
	"testing"
	"time"

	"irondoor/internal/sandbox"
)

func TestVerifyNamesTheBadField(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	good := s.prove("Steve")
	for _, tc := range []struct {
		name, field string
		spoil       func(*proof)
	}{
		{"missing", "serverId", func(p *proof) { p.ServerID = "" }},
		{"missing", "joinToken", func(p *proof) { p.JoinToken = "" }},
		{"missing", "name", func(p *proof) { p.Name = "" }},
		{"too long", "name", func(p *proof) { p.Name = strings.Repeat("n", 300) }},
		{"with a line break", "name", func(p *proof) { p.Name = "Ste\nve" }},
		{"with a NUL", "name", func(p *proof) { p.Name = "Ste\x00ve" }},
		{"not a UUID", "userId", func(p *proof) { p.UserID = "Steve" }},
	} {
		t.Run(tc.field+" "+tc.name, func(t *testing.T) {
			p := good
			tc.spoil(&p)
			s.in(t).verify(p).refused(400, "invalid_request", tc.field)
		})
	}
	equal(t, "the number of calls to Mojang", w.mojang.Calls(sandbox.RouteHasJoined), 0)
	s.verify(good).ok()
}

func TestVerifyRefusesAJoinTokenThatIsNotOurs(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	playerToken := s.login("Alex")
	good := s.prove("Steve")
	calls := w.mojang.Calls(sandbox.RouteHasJoined)

	tokens := forgeries(t, s.client, good.JoinToken)
	tokens["a player token"] = playerToken
	tokens["another join's token"] = s.join(joinRequest{}).JoinToken
	for name, token := range tokens {
		t.Run(name, func(t *testing.T) {
			p := good
			p.JoinToken = token
			s.in(t).verify(p).refused(401, "invalid_join_token")
			if name != "another join's token" {
				// Anyone can derive a serverId, so it must not be what stops a forgery.
				p.ServerID = serverID(w.publicURL, token)
				s.in(t).verify(p).refused(401, "invalid_join_token")
			}
		})
	}
	equal(t, "the number of calls to Mojang", w.mojang.Calls(sandbox.RouteHasJoined), calls)
	s.verify(good).ok()
}

func TestJoinTokenLastsSixtySecondsWithoutLeeway(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	inTime, late := s.prove("Steve"), s.prove("Alex")
	w.clock.advance(time.Minute - time.Millisecond)
	s.verify(inTime).ok()
	w.clock.advance(2 * time.Millisecond)
	s.verify(late).refused(401, "join_expired")
}

func TestJoinTokenWorksOnce(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		a, b := w.start(), w.start()
		p := a.prove("Steve")
		token := b.redeem(p)
		a.verify(p).refused(401, "join_used")
		b.verify(p).refused(401, "join_used")

		// Another player answers the same challenge.
		a.verify(a.answer("Alex", challenge{ServerID: p.ServerID, JoinToken: p.JoinToken})).refused(401, "join_used")

		a.logout(token).is(204)
		a.stop()
		b.stop()
		w.start().verify(p).refused(401, "join_used")
	})
}

func TestReplayIsJoinUsedEvenIfMojangForgotTheJoin(t *testing.T) {
	w := newWorld(t)
	w.mojang.Set(sandbox.Switches{ConsumeOnCheck: true})
	a, b := w.start(), w.start()
	p := a.prove("Steve")
	a.verify(p).ok()
	a.verify(p).refused(401, "join_used")
	b.verify(p).refused(401, "join_used")
}

func TestNotJoinedAfterOneRetry(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	ch := s.join(joinRequest{})
	s.verify(proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: "Steve"}).refused(401, "not_joined")
	equal(t, "the number of calls to Mojang", w.mojang.Calls(sandbox.RouteHasJoined), 2)
	s.verify(s.answer("Steve", ch)).ok()
}

func TestAnotherPlayersNameIsNotJoined(t *testing.T) {
	s := newWorld(t).start()
	s.prove("Alex")
	p := s.prove("Steve")
	p.Name = "Alex"
	s.verify(p).refused(401, "not_joined")
}

func TestProfileMismatch(t *testing.T) {
	s := newWorld(t).start()
	steve, alex := s.account("Steve"), s.account("Alex")

	p := s.answer("Steve", s.join(joinRequest{UserID: alex.ID}))
	s.verify(p).refused(401, "profile_mismatch")
	p.UserID = steve.ID
	s.verify(p).refused(401, "profile_mismatch")

	p = s.answer("Steve", s.join(joinRequest{UserID: steve.ID}))
	p.UserID = alex.ID
	s.verify(p).refused(401, "profile_mismatch")
	p.UserID = steve.ID
	s.verify(p).ok()
}

func TestOneJoinTokenBuysFiveAttempts(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	p := s.prove("Steve")
	p.UserID = s.account("Alex").ID
	for range 5 {
		s.verify(p).refused(401, "profile_mismatch")
	}
	p.UserID = ""
	s.verify(p).refused(429, "too_many_attempts")
	equal(t, "the number of calls to Mojang", w.mojang.Calls(sandbox.RouteHasJoined), 5)
	s.verify(s.prove("Steve")).ok()
}
