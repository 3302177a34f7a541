package limits

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/sandbox"
	"irondoor/internal/sandbox/game"
)

func TestFailedVerifiesRunOutForOneAddress(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(BehindProxy, WithGame)
	Equal(t, "the answers", fmt.Sprint(s.VerifyTogether(90, s.Unjoined)), "map[401:60 429:30]")
	p := s.Prove("Steve")
	for range 6 { // which use none of the join token's five attempts
		s.Verify(p).Refused(429, "rate_limited", "failed").HasHeader("Retry-After", "6")
	}
	HoldsNoCode(t, s.PlayAs("Alex", game.Protocol), "failed")
	Equal(t, "the number of calls to Mojang", w.Mojang.Calls(sandbox.RouteHasJoined), 120)
	s.From("203.0.113.5").Login("Noor")

	w.Clock.Advance(6 * time.Second)
	s.Verify(p).Ok()
	s.Verify(s.Unjoined("Steve")).Refused(401, "not_joined")
	s.Verify(s.Unjoined("Steve")).Refused(429, "rate_limited")
}

func TestFailedVerifiesLeaveRoomForFiftyPlayers(t *testing.T) {
	s := NewWorld(t).Start()
	Equal(t, "the first answers", fmt.Sprint(s.VerifyTogether(50, s.Unjoined)), "map[401:50]")
	Equal(t, "the second answers", fmt.Sprint(s.VerifyTogether(50, s.Prove)), "map[200:50]")
}

func TestFailedVerifiesAreFreeWithoutTheRateLimit(t *testing.T) {
	s := NewWorld(t).Start(Unlimited)
	Equal(t, "the answers", fmt.Sprint(s.VerifyTogether(70, s.Unjoined)), "map[401:70]")
}

func TestFailedVerifiesCountNoOutageButOneThatTheCallerCouldCause(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	w.Mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML403})
	Equal(t, "the answers to players", fmt.Sprint(s.VerifyTogether(65, s.Unjoined)), "map[503:65]")
	odd := func(name string) Proof { return s.Unjoined("<" + name + ">") }
	Equal(t, "the answers to odd names", fmt.Sprint(s.VerifyTogether(65, odd)), "map[429:5 503:60]")
}

func TestFailedVerifiesIncludeThoseThatHangUp(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	s.VerifyTogether(59, s.Unjoined)
	body, err := json.Marshal(s.Unjoined("Steve"))
	Check(t, err)
	ctx, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL+VerifyPath, bytes.NewReader(body))
	Check(t, err)
	p, gate := s.Prove("Alex"), w.HoldUpstream()
	go func() { _, _ = s.HTTP.Do(req) }()
	gate.Await(t, 1)
	hangUp()
	s.Verify(p).Refused(429, "rate_limited")
}

func TestOnePlayersGameCodesRunOut(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithGame)
	w.Mojang.Set(sandbox.Switches{NoJoinLimit: true})
	for range 20 {
		CodeOn(t, s.PlayAs("Steve", game.Protocol))
	}
	HoldsNoCode(t, s.PlayAs("Steve", game.Protocol), "too many codes")
	CodeOn(t, s.PlayAs("Alex", game.Protocol))
	w.Clock.Advance(10 * time.Second)
	CodeOn(t, s.PlayAs("Steve", game.Protocol))
}

func TestOneProbeASecondReachesAThrottlingMojang(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithGame)
	s.Login("Noor")
	calls := func() int { return w.Mojang.Calls(sandbox.RouteHasJoined) - 1 }
	p := s.Prove("Steve")
	w.Mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageJSON429, RetryAfterSeconds: 3600})
	s.Verify(p).Refused(503, "upstream_unavailable").HasHeader("Retry-After", "120")
	for second := range 3 {
		Equal(t, "the answers", fmt.Sprint(s.VerifyTogether(10, s.Unjoined)), "map[503:10]")
		Equal(t, "the number of calls", calls(), 2+second)
		w.Clock.Advance(time.Second - time.Millisecond)
		for range 2 { // which use none of the join token's five attempts
			s.Verify(p).Refused(503, "upstream_unavailable")
		}
		HoldsNoCode(t, s.PlayAs("Alex", game.Protocol), "Mojang")
		Equal(t, "the number of calls within the second", calls(), 2+second)
		w.Clock.Advance(time.Millisecond)
	}
	s.Get("/v1/players/" + w.UUID("Noor") + "/face.png").Ok()
	Equal(t, "look-ups for faces", w.Mojang.Calls(sandbox.RouteSessionProfile), 0)

	w.Mojang.Set(sandbox.Switches{})
	s.Verify(p).Ok()
	Equal(t, "the answers after a good probe", fmt.Sprint(s.VerifyTogether(5, s.Prove)), "map[200:5]")
}

func TestThePauseAfterA429Ends(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	for asked, kept := range map[int]time.Duration{20: 20 * time.Second, 3600: 2 * time.Minute} {
		w.Mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML429, RetryAfterSeconds: asked})
		s.Verify(s.Unjoined("Steve")).Is(503)
		w.Mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML503}) // so that no probe succeeds
		before := w.Mojang.Calls(sandbox.RouteHasJoined)
		w.Clock.Advance(kept - time.Millisecond)
		s.VerifyTogether(3, s.Unjoined)
		Equal(t, "calls just before the end", w.Mojang.Calls(sandbox.RouteHasJoined)-before, 1)
		w.Clock.Advance(time.Millisecond)
		s.VerifyTogether(3, s.Unjoined)
		Equal(t, "calls at the end", w.Mojang.Calls(sandbox.RouteHasJoined)-before, 4)
	}
}
