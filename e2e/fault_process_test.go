package e2e

import (
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestTwentyKillsUnderLoadLoseNothing(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		c := &crowd{w: w}
		for range 20 {
			s := w.spawnForCrowd()
			stop := c.press(s.client)
			c.awaitProgress()
			check(t, s.cmd.Process.Kill())
			equal(t, "the exit code", s.wait(), -1)
			stop()
		}
		if !slices.ContainsFunc(c.visits, func(v visit) bool { return v.token == "" || v.leaving != v.loggedOut }) {
			t.Error("no kill left a write unanswered")
		}
		c.audit(w.spawnForCrowd().client)
	})
}

func TestSIGTERMLetsRequestsInFlightFinish(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, c := w.spawnForCrowd(), &crowd{w: w}
		stop := c.press(s.client)
		c.awaitProgress()

		// One request has yet to send its body, and another waits for Mojang.
		halfSent := s.beginVerify(s.prove("Alex"))
		p, inFlight := s.prove("Steve"), make(chan reply, 1)
		gate := w.holdCheckOf(p)
		go func() { inFlight <- s.verify(p) }()
		gate.await(t, 1)

		check(t, s.cmd.Process.Signal(syscall.SIGTERM))
		eventually(t, "new connections are refused", func() bool {
			conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
			if err == nil {
				_ = conn.Close()
			}
			return err != nil
		})
		gate.open()
		tokens := []string{decode[grant](halfSent().ok()).AccessToken, decode[grant]((<-inFlight).ok()).AccessToken}
		stop()
		s.http.CloseIdleConnections()
		equal(t, "the exit code", s.wait(), 0)

		next := w.spawnForCrowd()
		for _, token := range tokens {
			next.checkToken(token).ok()
		}
		c.audit(next.client)
	})
}
