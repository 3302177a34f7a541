package e2e

import (
	"net"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

// Mods answer a 401 by logging in again, so an outage must never look like one.
func TestOutageIsA503AndLosesNothing(t *testing.T) {
	t.Parallel()
	for _, outage := range []sandbox.Outage{
		sandbox.OutageHang, sandbox.OutageHTML403, sandbox.OutageHTML429, sandbox.OutageHTML503,
		sandbox.OutageJSON429, sandbox.OutageOversized, sandbox.OutageGarbage,
	} {
		t.Run(string(outage), func(t *testing.T) {
			w := newWorld(t)
			s := w.start()
			token, p := s.login("Alex"), s.prove("Steve")

			w.mojang.Set(sandbox.Switches{HasJoinedOutage: outage})
			s.verify(p).refused(503, "upstream_unavailable")
			s.checkToken(token).ok()

			w.mojang.Set(sandbox.Switches{})
			s.verify(p).ok()
		})
	}
}

func TestThrottlingIsPassedOnWithoutARetry(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	p := s.prove("Steve")
	w.mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageJSON429, RetryAfterSeconds: 20})
	s.verify(p).refused(503, "upstream_unavailable").hasHeader("Retry-After", "20")
	equal(t, "the number of calls to Mojang", w.mojang.Calls(sandbox.RouteHasJoined), 1)

	w.mojang.Set(sandbox.Switches{})
	s.verify(p).ok()
}

func TestLogSaysThatMojangBlocksUs(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	w.mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML403})
	s.verify(s.prove("Steve")).refused(503, "upstream_unavailable")
	if s.log.count("403", "block") == 0 {
		t.Error("no log line says that a 403 blocked the request")
	}
}

func TestSessionServerThatDropsConnections(t *testing.T) {
	w := newWorld(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	s := w.start(func(s *config.Settings) { s.SessionServerURL = "http://" + listener.Addr().String() })
	p := s.prove("Steve")
	s.verify(p).refused(503, "upstream_unavailable")
	s.stop()
	// Go's transport errors quote the URL, query and all.
	equal(t, "the number of log lines with the serverId", s.log.count(p.ServerID), 0)
}

func TestJoinThatArrivesLate(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	w.mojang.Set(sandbox.Switches{MissNext: 1})
	s.verify(s.prove("Steve")).ok()
	equal(t, "the number of calls to Mojang", w.mojang.Calls(sandbox.RouteHasJoined), 2)
}

func TestOtherSessionServersWaysToSayNotJoined(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	for _, miss := range []sandbox.Miss{sandbox.MissEmpty403, sandbox.MissJSON401} {
		w.mojang.Set(sandbox.Switches{Miss: miss})
		ch := s.join(joinRequest{})
		s.verify(proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: "Steve"}).refused(401, "not_joined")
		s.verify(s.answer("Steve", ch)).ok()
	}
}
