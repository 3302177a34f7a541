package faults

import (
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	. "irondoor/e2e/rig"
)

func TestTwentyKillsUnderLoadLoseNothing(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		c := &Crowd{W: w}
		for range 20 {
			s := w.SpawnForCrowd()
			stop := c.Press(s.Client)
			c.AwaitProgress()
			Check(t, s.Cmd.Process.Kill())
			Equal(t, "the exit code", s.Wait(), -1)
			stop()
		}
		if !slices.ContainsFunc(c.Visits, func(v Visit) bool { return v.Token == "" || v.Leaving != v.LoggedOut }) {
			t.Error("no kill left a write unanswered")
		}
		c.Audit(w.SpawnForCrowd().Client)
	})
}

func TestSIGTERMLetsRequestsInFlightFinish(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, c := w.SpawnForCrowd(), &Crowd{W: w}
		stop := c.Press(s.Client)
		c.AwaitProgress()

		// One request has yet to send its body, and another waits for Mojang.
		halfSent := s.BeginVerify(s.Prove("Alex"))
		p, inFlight := s.Prove("Steve"), make(chan Reply, 1)
		gate := w.HoldCheckOf(p)
		go func() { inFlight <- s.Verify(p) }()
		gate.Await(t, 1)

		Check(t, s.Cmd.Process.Signal(syscall.SIGTERM))
		Eventually(t, "new connections are refused", func() bool {
			conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
			if err == nil {
				_ = conn.Close()
			}
			return err != nil
		})
		gate.Open()
		tokens := []string{Decode[Grant](halfSent().Ok()).AccessToken, Decode[Grant]((<-inFlight).Ok()).AccessToken}
		stop()
		s.HTTP.CloseIdleConnections()
		Equal(t, "the exit code", s.Wait(), 0)

		next := w.SpawnForCrowd()
		for _, token := range tokens {
			next.CheckToken(token).Ok()
		}
		c.Audit(next.Client)
	})
}
