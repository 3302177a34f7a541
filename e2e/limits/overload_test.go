package limits

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/upstream"
)

func TestQueueTowardAHangingMojangIsBounded(t *testing.T) {
	const flood, connections = 640, 128
	w := NewWorld(t)
	s := w.SpawnForCrowd()
	kept, leaving := s.Login("Steve"), s.Login("Steve")
	proofs := make([]Proof, flood)
	for i := range proofs {
		ch := s.Join(JoinRequest{})
		proofs[i] = Proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: "Kai"} // who never joins
	}
	p := s.Prove("Alex")

	gate, began := w.HoldUpstream(), time.Now()
	replies := make(chan Reply, flood)
	for _, p := range proofs {
		go func() { replies <- s.Verify(p) }()
	}
	gate.Await(t, connections)
	s.WorksBeside(kept, leaving)
	(<-replies).Refused(503, "upstream_unavailable")
	// Once calls time out, others take their connections.
	if reached := gate.Waiting.Load(); reached > connections && time.Since(began) < upstream.Patience {
		t.Errorf("%d calls reached Mojang at once, want %d at most", reached, connections)
	}
	Eventually(t, "the log says that the queue is full", func() bool { return s.Log.Count("waiting already") > 0 })

	gate.Open()
	for range flood - 1 {
		if r := <-replies; r.Status == http.StatusUnauthorized {
			r.Refused(401, "not_joined")
		} else {
			r.Refused(503, "upstream_unavailable")
		}
	}
	s.CheckToken(s.Redeem(p)).Ok()
}

func TestSlowClientsAreDroppedAndHoldNobodyUp(t *testing.T) {
	s := NewWorld(t).Start(Unlimited)
	kept, leaving := s.Login("Steve"), s.Login("Steve")
	starts := map[string]string{
		"says nothing":      "",
		"drips its headers": "GET " + CheckPath + " HTTP/1.1\r\nHost: irondoor\r\nX-Slow: ",
		"drips its body":    VerifyHead(10_000, ""),
	}
	dropped := make(chan error, 50*len(starts))
	for habit, start := range starts {
		for range 50 {
			conn := s.Dial(start)
			go func() {
				for start != "" {
					if _, err := io.WriteString(conn, " "); err != nil {
						return
					}
					time.Sleep(500 * time.Millisecond)
				}
			}()
			go func() {
				if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
					dropped <- fmt.Errorf("a client that %s was kept for %v", habit, Patience)
					return
				}
				dropped <- nil
			}()
		}
	}
	s.WorksBeside(kept, leaving)
	late := s.Login("Alex")
	for range cap(dropped) {
		Check(t, <-dropped)
	}
	s.WorksBeside(kept, late)
}
