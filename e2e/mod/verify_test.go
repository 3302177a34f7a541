package mod

import (
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/sandbox"
)

func TestVerifyNamesTheBadField(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	good := s.Prove("Steve")
	for _, tc := range []struct {
		name, field string
		spoil       func(*Proof)
	}{
		{"missing", "serverId", func(p *Proof) { p.ServerID = "" }},
		{"missing", "joinToken", func(p *Proof) { p.JoinToken = "" }},
		{"missing", "name", func(p *Proof) { p.Name = "" }},
		{"too long", "name", func(p *Proof) { p.Name = strings.Repeat("n", 300) }},
		{"with a line break", "name", func(p *Proof) { p.Name = "Ste\nve" }},
		{"with a NUL", "name", func(p *Proof) { p.Name = "Ste\x00ve" }},
		{"not a UUID", "userId", func(p *Proof) { p.UserID = "Steve" }},
	} {
		t.Run(tc.field+" "+tc.name, func(t *testing.T) {
			p := good
			tc.spoil(&p)
			s.In(t).Verify(p).Refused(400, "invalid_request", tc.field)
		})
	}
	Equal(t, "the number of calls to Mojang", w.Mojang.Calls(sandbox.RouteHasJoined), 0)
	s.Verify(good).Ok()
}

func TestVerifyRefusesAJoinTokenThatIsNotOurs(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	playerToken := s.Login("Alex")
	good := s.Prove("Steve")
	calls := w.Mojang.Calls(sandbox.RouteHasJoined)

	tokens := Forgeries(t, s.Client, good.JoinToken)
	tokens["a player token"] = playerToken
	tokens["another join's token"] = s.Join(JoinRequest{}).JoinToken
	for name, token := range tokens {
		t.Run(name, func(t *testing.T) {
			p := good
			p.JoinToken = token
			s.In(t).Verify(p).Refused(401, "invalid_join_token")
			if name != "another join's token" {
				// Anyone can derive a serverId, so it must not be what stops a forgery.
				p.ServerID = ServerID(w.PublicURL, token)
				s.In(t).Verify(p).Refused(401, "invalid_join_token")
			}
		})
	}
	Equal(t, "the number of calls to Mojang", w.Mojang.Calls(sandbox.RouteHasJoined), calls)
	s.Verify(good).Ok()
}

func TestJoinTokenLastsSixtySecondsWithoutLeeway(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	inTime, late := s.Prove("Steve"), s.Prove("Alex")
	w.Clock.Advance(time.Minute - time.Millisecond)
	s.Verify(inTime).Ok()
	w.Clock.Advance(2 * time.Millisecond)
	s.Verify(late).Refused(401, "join_expired")
}

func TestJoinTokenWorksOnce(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		a, b := w.Start(), w.Start()
		p := a.Prove("Steve")
		token := b.Redeem(p)
		a.Verify(p).Refused(401, "join_used")
		b.Verify(p).Refused(401, "join_used")

		// Another player answers the same challenge.
		a.Verify(a.Answer("Alex", Challenge{ServerID: p.ServerID, JoinToken: p.JoinToken})).Refused(401, "join_used")

		a.Logout(token).Is(204)
		a.Stop()
		b.Stop()
		w.Start().Verify(p).Refused(401, "join_used")
	})
}

func TestReplayIsJoinUsedEvenIfMojangForgotTheJoin(t *testing.T) {
	w := NewWorld(t)
	w.Mojang.Set(sandbox.Switches{ConsumeOnCheck: true})
	a, b := w.Start(), w.Start()
	p := a.Prove("Steve")
	a.Verify(p).Ok()
	a.Verify(p).Refused(401, "join_used")
	b.Verify(p).Refused(401, "join_used")
}

func TestNotJoinedAfterOneRetry(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	ch := s.Join(JoinRequest{})
	s.Verify(Proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: "Steve"}).Refused(401, "not_joined")
	Equal(t, "the number of calls to Mojang", w.Mojang.Calls(sandbox.RouteHasJoined), 2)
	s.Verify(s.Answer("Steve", ch)).Ok()
}

func TestAnotherPlayersNameIsNotJoined(t *testing.T) {
	s := NewWorld(t).Start()
	s.Prove("Alex")
	p := s.Prove("Steve")
	p.Name = "Alex"
	s.Verify(p).Refused(401, "not_joined")
}

func TestProfileMismatch(t *testing.T) {
	s := NewWorld(t).Start()
	steve, alex := s.Account("Steve"), s.Account("Alex")

	p := s.Answer("Steve", s.Join(JoinRequest{UserID: alex.ID}))
	s.Verify(p).Refused(401, "profile_mismatch")
	p.UserID = steve.ID
	s.Verify(p).Refused(401, "profile_mismatch")

	p = s.Answer("Steve", s.Join(JoinRequest{UserID: steve.ID}))
	p.UserID = alex.ID
	s.Verify(p).Refused(401, "profile_mismatch")
	p.UserID = steve.ID
	s.Verify(p).Ok()
}

func TestOneJoinTokenBuysFiveAttempts(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	p := s.Prove("Steve")
	p.UserID = s.Account("Alex").ID
	for range 5 {
		s.Verify(p).Refused(401, "profile_mismatch")
	}
	p.UserID = ""
	s.Verify(p).Refused(429, "too_many_attempts")
	Equal(t, "the number of calls to Mojang", w.Mojang.Calls(sandbox.RouteHasJoined), 5)
	s.Verify(s.Prove("Steve")).Ok()
}
