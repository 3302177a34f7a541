package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"irondoor/internal/sandbox"
	"irondoor/internal/sandbox/game"
)

// unjoined returns a proof that Mojang knows nothing of.
func (c client) unjoined(name string) proof {
	ch := c.join(joinRequest{})
	return proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: name}
}

// verifyTogether sends n verifies at once, and counts the answers by status.
func (c client) verifyTogether(n int, prove func(name string) proof) map[int]int {
	proofs, replies := make([]proof, n), make([]reply, n)
	for i := range proofs {
		proofs[i] = prove(fmt.Sprint("Player", i))
	}
	var wg sync.WaitGroup
	for i, p := range proofs {
		wg.Go(func() { replies[i] = c.verify(p) })
	}
	wg.Wait()
	statuses := map[int]int{}
	for _, r := range replies {
		statuses[r.status]++
	}
	return statuses
}

func TestFailedVerifiesRunOutForOneAddress(t *testing.T) {
	w := newWorld(t)
	s := w.start(behindProxy, withGame)
	equal(t, "the answers", fmt.Sprint(s.verifyTogether(90, s.unjoined)), "map[401:60 429:30]")
	p := s.prove("Steve")
	for range 6 { // which use none of the join token's five attempts
		s.verify(p).refused(429, "rate_limited", "failed").hasHeader("Retry-After", "6")
	}
	holdsNoCode(t, s.playAs("Alex", game.Protocol), "failed")
	equal(t, "the number of calls to Mojang", w.mojang.Calls(sandbox.RouteHasJoined), 120)
	s.from("203.0.113.5").login("Noor")

	w.clock.advance(6 * time.Second)
	s.verify(p).ok()
	s.verify(s.unjoined("Steve")).refused(401, "not_joined")
	s.verify(s.unjoined("Steve")).refused(429, "rate_limited")
}

func TestFailedVerifiesLeaveRoomForFiftyPlayers(t *testing.T) {
	s := newWorld(t).start()
	equal(t, "the first answers", fmt.Sprint(s.verifyTogether(50, s.unjoined)), "map[401:50]")
	equal(t, "the second answers", fmt.Sprint(s.verifyTogether(50, s.prove)), "map[200:50]")
}

func TestFailedVerifiesAreFreeWithoutTheRateLimit(t *testing.T) {
	s := newWorld(t).start(unlimited)
	equal(t, "the answers", fmt.Sprint(s.verifyTogether(70, s.unjoined)), "map[401:70]")
}

func TestFailedVerifiesCountNoOutageButOneThatTheCallerCouldCause(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	w.mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML403})
	equal(t, "the answers to players", fmt.Sprint(s.verifyTogether(65, s.unjoined)), "map[503:65]")
	odd := func(name string) proof { return s.unjoined("<" + name + ">") }
	equal(t, "the answers to odd names", fmt.Sprint(s.verifyTogether(65, odd)), "map[429:5 503:60]")
}

func TestFailedVerifiesIncludeThoseThatHangUp(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	s.verifyTogether(59, s.unjoined)
	body, err := json.Marshal(s.unjoined("Steve"))
	check(t, err)
	ctx, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url+verifyPath, bytes.NewReader(body))
	check(t, err)
	p, gate := s.prove("Alex"), w.holdUpstream()
	go func() { _, _ = s.http.Do(req) }()
	gate.await(t, 1)
	hangUp()
	s.verify(p).refused(429, "rate_limited")
}

func TestOnePlayersGameCodesRunOut(t *testing.T) {
	w := newWorld(t)
	s := w.start(withGame)
	w.mojang.Set(sandbox.Switches{NoJoinLimit: true})
	for range 20 {
		codeOn(t, s.playAs("Steve", game.Protocol))
	}
	holdsNoCode(t, s.playAs("Steve", game.Protocol), "too many codes")
	codeOn(t, s.playAs("Alex", game.Protocol))
	w.clock.advance(10 * time.Second)
	codeOn(t, s.playAs("Steve", game.Protocol))
}

func TestOneProbeASecondReachesAThrottlingMojang(t *testing.T) {
	w := newWorld(t)
	s := w.start(withGame)
	s.login("Noor")
	calls := func() int { return w.mojang.Calls(sandbox.RouteHasJoined) - 1 }
	p := s.prove("Steve")
	w.mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageJSON429, RetryAfterSeconds: 3600})
	s.verify(p).refused(503, "upstream_unavailable").hasHeader("Retry-After", "120")
	for second := range 3 {
		equal(t, "the answers", fmt.Sprint(s.verifyTogether(10, s.unjoined)), "map[503:10]")
		equal(t, "the number of calls", calls(), 2+second)
		w.clock.advance(time.Second - time.Millisecond)
		for range 2 { // which use none of the join token's five attempts
			s.verify(p).refused(503, "upstream_unavailable")
		}
		holdsNoCode(t, s.playAs("Alex", game.Protocol), "Mojang")
		equal(t, "the number of calls within the second", calls(), 2+second)
		w.clock.advance(time.Millisecond)
	}
	s.get("/v1/players/" + w.uuid("Noor") + "/face.png").ok()
	equal(t, "look-ups for faces", w.mojang.Calls(sandbox.RouteSessionProfile), 0)

	w.mojang.Set(sandbox.Switches{})
	s.verify(p).ok()
	equal(t, "the answers after a good probe", fmt.Sprint(s.verifyTogether(5, s.prove)), "map[200:5]")
}

func TestThePauseAfterA429Ends(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	for asked, kept := range map[int]time.Duration{20: 20 * time.Second, 3600: 2 * time.Minute} {
		w.mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML429, RetryAfterSeconds: asked})
		s.verify(s.unjoined("Steve")).is(503)
		w.mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML503}) // so that no probe succeeds
		before := w.mojang.Calls(sandbox.RouteHasJoined)
		w.clock.advance(kept - time.Millisecond)
		s.verifyTogether(3, s.unjoined)
		equal(t, "calls just before the end", w.mojang.Calls(sandbox.RouteHasJoined)-before, 1)
		w.clock.advance(time.Millisecond)
		s.verifyTogether(3, s.unjoined)
		equal(t, "calls at the end", w.mojang.Calls(sandbox.RouteHasJoined)-before, 4)
	}
}
