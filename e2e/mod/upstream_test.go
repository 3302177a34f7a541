package mod

import (
	"net"
	"testing"

	. "irondoor/e2e/rig"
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
			w := NewWorld(t)
			s := w.Start()
			token, p := s.Login("Alex"), s.Prove("Steve")

			w.Mojang.Set(sandbox.Switches{HasJoinedOutage: outage})
			s.Verify(p).Refused(503, "upstream_unavailable")
			s.CheckToken(token).Ok()

			w.Mojang.Set(sandbox.Switches{})
			s.Verify(p).Ok()
		})
	}
}

func TestThrottlingIsPassedOnWithoutARetry(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	p := s.Prove("Steve")
	w.Mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageJSON429, RetryAfterSeconds: 20})
	s.Verify(p).Refused(503, "upstream_unavailable").HasHeader("Retry-After", "20")
	Equal(t, "the number of calls to Mojang", w.Mojang.Calls(sandbox.RouteHasJoined), 1)

	w.Mojang.Set(sandbox.Switches{})
	s.Verify(p).Ok()
}

func TestLogSaysThatMojangBlocksUs(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	w.Mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML403})
	s.Verify(s.Prove("Steve")).Refused(503, "upstream_unavailable")
	if s.Log.Count("403", "block") == 0 {
		t.Error("no log line says that a 403 blocked the request")
	}
}

func TestSessionServerThatDropsConnections(t *testing.T) {
	w := NewWorld(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	defer listener.Close()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	s := w.Start(func(s *config.Settings) { s.SessionServerURL = "http://" + listener.Addr().String() })
	p := s.Prove("Steve")
	s.Verify(p).Refused(503, "upstream_unavailable")
	s.Stop()
	// Go's transport errors quote the URL, query and all.
	Equal(t, "the number of log lines with the serverId", s.Log.Count(p.ServerID), 0)
}

func TestJoinThatArrivesLate(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	w.Mojang.Set(sandbox.Switches{MissNext: 1})
	s.Verify(s.Prove("Steve")).Ok()
	Equal(t, "the number of calls to Mojang", w.Mojang.Calls(sandbox.RouteHasJoined), 2)
}

func TestOtherSessionServersWaysToSayNotJoined(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	for _, miss := range []sandbox.Miss{sandbox.MissEmpty403, sandbox.MissJSON401} {
		w.Mojang.Set(sandbox.Switches{Miss: miss})
		ch := s.Join(JoinRequest{})
		s.Verify(Proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: "Steve"}).Refused(401, "not_joined")
		s.Verify(s.Answer("Steve", ch)).Ok()
	}
}
