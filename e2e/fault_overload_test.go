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

// dial opens a connection, and sends the start of a request.
func (c client) dial(text string) net.Conn {
	c.t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.url, "http://"))
	check(c.t, err)
	c.t.Cleanup(func() { _ = conn.Close() })
	check(c.t, conn.SetDeadline(time.Now().Add(patience)))
	_, err = io.WriteString(conn, text)
	check(c.t, err)
	return conn
}

func verifyHead(length int, more string) string {
	return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: irondoor\r\nContent-Length: %d\r\n%s\r\n", verifyPath, length, more)
}

// beginVerify returns once the server waits for the body, which finish sends.
func (c client) beginVerify(p proof) (finish func() reply) {
	c.t.Helper()
	body, err := json.Marshal(p)
	check(c.t, err)
	conn := c.dial(verifyHead(len(body), "Expect: 100-continue\r\n"))
	answers := bufio.NewReader(conn)
	read := func() reply {
		res, err := http.ReadResponse(answers, nil)
		check(c.t, err)
		defer res.Body.Close()
		text, err := io.ReadAll(res.Body)
		return reply{t: c.t, request: "a verify in two parts", status: res.StatusCode, header: res.Header, body: text, err: err}
	}
	read().is(http.StatusContinue)
	return func() reply {
		_, err := conn.Write(body)
		check(c.t, err)
		return read()
	}
}

// worksBeside checks tokens and ends one, while something else is stuck.
func (c client) worksBeside(kept, leaving string) {
	c.t.Helper()
	c.checkToken(leaving).ok()
	c.logout(leaving).is(204)
	c.checkToken(leaving).refused(401, "invalid_token")
	c.checkToken(kept).ok()
	c.get("/readyz").ok()
}

func TestQueueTowardAHangingMojangIsBounded(t *testing.T) {
	const flood, connections = 640, 128
	w := newWorld(t)
	s := w.spawnForCrowd()
	kept, leaving := s.login("Steve"), s.login("Steve")
	proofs := make([]proof, flood)
	for i := range proofs {
		ch := s.join(joinRequest{})
		proofs[i] = proof{ServerID: ch.ServerID, JoinToken: ch.JoinToken, Name: "Kai"} // who never joins
	}
	p := s.prove("Alex")

	gate, began := w.holdUpstream(), time.Now()
	replies := make(chan reply, flood)
	for _, p := range proofs {
		go func() { replies <- s.verify(p) }()
	}
	gate.await(t, connections)
	s.worksBeside(kept, leaving)
	(<-replies).refused(503, "upstream_unavailable")
	// Once calls time out, others take their connections.
	if reached := gate.waiting.Load(); reached > connections && time.Since(began) < upstream.Patience {
		t.Errorf("%d calls reached Mojang at once, want %d at most", reached, connections)
	}
	eventually(t, "the log says that the queue is full", func() bool { return s.log.count("waiting already") > 0 })

	gate.open()
	for range flood - 1 {
		if r := <-replies; r.status == http.StatusUnauthorized {
			r.refused(401, "not_joined")
		} else {
			r.refused(503, "upstream_unavailable")
		}
	}
	s.checkToken(s.redeem(p)).ok()
}

func TestSlowClientsAreDroppedAndHoldNobodyUp(t *testing.T) {
	s := newWorld(t).start(unlimited)
	kept, leaving := s.login("Steve"), s.login("Steve")
	starts := map[string]string{
		"says nothing":      "",
		"drips its headers": "GET " + checkPath + " HTTP/1.1\r\nHost: irondoor\r\nX-Slow: ",
		"drips its body":    verifyHead(10_000, ""),
	}
	dropped := make(chan error, 50*len(starts))
	for habit, start := range starts {
		for range 50 {
			conn := s.dial(start)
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
					dropped <- fmt.Errorf("a client that %s was kept for %v", habit, patience)
					return
				}
				dropped <- nil
			}()
		}
	}
	s.worksBeside(kept, leaving)
	late := s.login("Alex")
	for range cap(dropped) {
		check(t, <-dropped)
	}
	s.worksBeside(kept, late)
}
