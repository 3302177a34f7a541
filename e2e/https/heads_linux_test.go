package https

import (
	"bufio"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/e2e/rig/h2"
)

// This file is about headers that come ahead of their turn. One TLS record can hold 16 KiB of them beside a request.

const healthStart = "GET /healthz HTTP/1.1\r\nHost: " + AuthHost + "\r\n"

// keptConn is a connection on HTTP/1.1 that can keep its records back.
type keptConn struct {
	*tls.Conn
	beneath *heldWrites
	answers *bufio.Reader
}

type heldWrites struct {
	net.Conn
	holding bool
	held    []byte
}

func (c *heldWrites) Write(p []byte) (int, error) {
	if !c.holding {
		return c.Conn.Write(p)
	}
	c.held = append(c.held, p...)
	return len(p), nil
}

// crowd opens so many connections that the stranger's address has many.
func (sg *siege) crowd() (conns []keptConn) {
	for range 40 {
		raw, err := strangerDialer().Dial("tcp", sg.s.Secure)
		Check(sg.T, err)
		sg.T.Cleanup(func() { _ = raw.Close() })
		Check(sg.T, raw.SetDeadline(time.Now().Add(Patience)))
		beneath := &heldWrites{Conn: raw}
		conn := tls.Client(beneath, &tls.Config{ServerName: AuthHost, RootCAs: sg.ca.Roots, DynamicRecordSizingDisabled: true})
		Check(sg.T, conn.Handshake())
		conns = append(conns, keptConn{conn, beneath, bufio.NewReader(conn)})
	}
	return conns
}

// ask sends text, and returns the next answer, whose status is 0 if there is none.
func (c keptConn) ask(text string) *http.Response {
	_, _ = io.WriteString(c, text) // the server may have closed it
	res, err := http.ReadResponse(c.answers, nil)
	if err != nil {
		return &http.Response{}
	}
	_, _ = io.Copy(io.Discard, res.Body) // the next answer would show a fault
	return res
}

func longHead(size int) string { return healthStart + "X-Long: " + strings.Repeat("x", size) + "\r\n" }

// waitsForATurn checks that a large head is held back until the others leave.
func waitsForATurn(t *testing.T, c keptConn, others []keptConn) {
	time.Sleep(200 * time.Millisecond) // for the others to become idle
	status := make(chan int, 1)
	go func() { status <- c.ask(longHead(2000) + "\r\n").StatusCode }()
	select {
	case <-status:
		t.Fatal("a further large head did not wait")
	case <-time.After(time.Second):
	}
	for _, other := range others {
		Check(t, other.NetConn().Close())
	}
	Equal(t, "its answer once the others have left", <-status, 200)
}

func TestAPipelinedHeadTakesATurn(t *testing.T) {
	conns := newSiege(t).crowd()
	for _, c := range conns[1:9] {
		Equal(t, "the first answer", c.ask(healthStart+"\r\n"+longHead(14_000)).StatusCode, 200)
	}
	waitsForATurn(t, conns[0], conns[1:9])
}

func TestAHeadBehindAPipelinedOneTakesATurn(t *testing.T) {
	conns := newSiege(t).crowd()
	for _, c := range conns[1:9] {
		Equal(t, "the first answer", c.ask(healthStart+"\r\n"+longHead(14_000)).StatusCode, 200)
		Equal(t, "the second answer", c.ask("\r\n"+longHead(14_000)).StatusCode, 200)
	}
	waitsForATurn(t, conns[0], conns[1:9])
}

func TestAHeadThatComesInInstalmentsTakesATurn(t *testing.T) {
	sg := newSiege(t)
	conns := sg.crowd()
	sg.settled(sg.stall(2, AuthHost, "/healthz")) // so each 401 takes half a second, in which an instalment comes
	const requests, instalment = 5, 800
	var senders sync.WaitGroup
	for _, c := range conns[1:9] {
		senders.Go(func() {
			_, _ = io.WriteString(c, strings.Repeat("GET "+CheckPath+" HTTP/1.1\r\nHost: "+AuthHost+"\r\n\r\n", requests))
			c.beneath.holding = true
			_, _ = io.WriteString(c, longHead((requests-2)*instalment))
			for range requests {
				Equal(t, "the answer", c.ask("").StatusCode, 401)
				time.Sleep(100 * time.Millisecond)
				n := min(instalment, len(c.beneath.held))
				_, _ = c.beneath.Conn.Write(c.beneath.held[:n])
				c.beneath.held = c.beneath.held[n:]
			}
		})
	}
	senders.Wait()
	waitsForATurn(t, conns[0], conns[1:9])
}

// A connection that kept a turn here would make the ninth wait until it is closed.
func TestOrdinaryRequestsKeepNoTurn(t *testing.T) {
	conns := newSiege(t).crowd()
	const join = "POST /v1/auth/session/minecraft/join HTTP/1.1\r\nHost: " + AuthHost + "\r\nContent-Type: application/json\r\n"
	body := "{}" + strings.Repeat(" ", 0x800-2)
	for _, request := range []string{healthStart + "\r\n", longHead(2000) + "\r\n", join + "Content-Length: 2048\r\n\r\n" + body} {
		for _, c := range conns {
			Equal(t, "the answer", c.ask(request).StatusCode, 200)
		}
	}

	// The server can read a quick client's next request before it takes the connection for idle.
	var clients sync.WaitGroup
	for _, c := range conns[:20] {
		clients.Go(func() {
			for range 200 {
				Equal(t, "the answer to a quick client", c.ask(longHead(1400)+"\r\n").StatusCode, 200)
			}
		})
	}
	clients.Wait()

	chunked := conns[0].ask(join + "Transfer-Encoding: chunked\r\n\r\n800\r\n" + body + "\r\n0\r\n\r\n")
	Equal(t, "the answer to a chunked body", chunked.StatusCode, 200)
	Equal(t, "whether it says that the connection ends", chunked.Close, true)
}

func TestAnUploadToASiteEndsOneOfManyConnections(t *testing.T) {
	sg := newSiege(t)
	conns := sg.crowd()
	head := " HTTP/1.1\r\nHost: " + sg.authority(MapHost) + "\r\nAuthorization: Bearer " + sg.token("Steve") +
		"\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"
	for i, path := range []string{"/hints", "/hints?broken"} {
		Equal(t, "the first answer at "+path, conns[i].ask("POST "+path+head).StatusCode, http.StatusEarlyHints)
		Equal(t, "whether the last says that the connection ends", conns[i].ask("").Close, true)
	}
}

func TestTheRestOfARefusedUploadTakesNoTurn(t *testing.T) {
	sg := newSiege(t)
	var conns []*h2.Conn
	for range 8 {
		c, err := h2.Start(sg.dial(MapHost, "h2"), 1<<16)
		Check(t, err)
		id, err := c.Send(h2.Request{Method: "POST", Host: sg.authority(MapHost), Path: "/upload", BodyFollows: true})
		Check(t, err)
		Eventually(t, "it is refused", func() bool { return !c.Streams()[id].Open() })
		time.Sleep(20 * time.Millisecond)
		Check(t, c.SendBody(id, make([]byte, 8000)))
		conns = append(conns, c)
	}
	time.Sleep(100 * time.Millisecond)
	sg.browser(AuthHost).With("X-Long", strings.Repeat("x", 9000)).Get("/healthz").Ok()
	for _, c := range conns {
		Equal(t, "whether the neighbour had to wait for this one's end", c.Closed(), false)
	}
}
