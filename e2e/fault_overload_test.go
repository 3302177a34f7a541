package e2e

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"irondoor/internal/upstream"
)

// Dial opens a connection, and sends the start of a request.
func (c Client) Dial(text string) net.Conn {
	c.T.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.URL, "http://"))
	Check(c.T, err)
	c.T.Cleanup(func() { _ = conn.Close() })
	Check(c.T, conn.SetDeadline(time.Now().Add(Patience)))
	_, err = io.WriteString(conn, text)
	Check(c.T, err)
	return conn
}

func VerifyHead(length int, more string) string {
	return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: irondoor\r\nContent-Length: %d\r\n%s\r\n", VerifyPath, length, more)
}

// BeginVerify returns once the server waits for the body, which finish sends.
func (c Client) BeginVerify(p Proof) (finish func() Reply) {
	c.T.Helper()
	body, err := json.Marshal(p)
	Check(c.T, err)
	conn := c.Dial(VerifyHead(len(body), "Expect: 100-continue\r\n"))
	answers := bufio.NewReader(conn)
	read := func() Reply {
		res, err := http.ReadResponse(answers, nil)
		Check(c.T, err)
		defer res.Body.Close()
		text, err := io.ReadAll(res.Body)
		return Reply{t: c.T, Request: "a verify in two parts", Status: res.StatusCode, Header: res.Header, Body: text, Err: err}
	}
	read().Is(http.StatusContinue)
	return func() Reply {
		_, err := conn.Write(body)
		Check(c.T, err)
		return read()
	}
}

// WorksBeside checks tokens and ends one, while something else is stuck.
func (c Client) WorksBeside(kept, leaving string) {
	c.T.Helper()
	c.CheckToken(leaving).Ok()
	c.Logout(leaving).Is(204)
	c.CheckToken(leaving).Refused(401, "invalid_token")
	c.CheckToken(kept).Ok()
	c.Get("/readyz").Ok()
}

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
