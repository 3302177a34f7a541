package https

import (
	"bufio"
	"crypto/tls"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/e2e/rig/h2"
)

// This file is about headers that come ahead of their turn. One TLS record can hold 16 KiB of them beside a request.

const healthStart = "GET /healthz HTTP/1.1\r\nHost: " + AuthHost + "\r\n"

// keptConn is a connection on HTTP/1.1.
type keptConn struct {
	*tls.Conn
	answers *bufio.Reader
}

// crowd returns an address's first connections, and then later ones.
func (sg *siege) crowd() (first, later []keptConn) {
	var conns []keptConn
	for range 64 + 20 {
		settings := &tls.Config{ServerName: AuthHost, RootCAs: sg.ca.Roots, DynamicRecordSizingDisabled: true}
		conn, err := tls.DialWithDialer(strangerDialer(), "tcp", sg.s.Secure, settings)
		Check(sg.T, err)
		sg.T.Cleanup(func() { _ = conn.NetConn().Close() })
		Check(sg.T, conn.SetDeadline(time.Now().Add(Patience)))
		conns = append(conns, keptConn{conn, bufio.NewReader(conn)})
	}
	return conns[:64], conns[64:]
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

func TestAHeadThatFitsTheServersBufferTakesATurn(t *testing.T) {
	_, conns := newSiege(t).crowd()
	for _, c := range conns[1:9] {
		Equal(t, "the first answer", c.ask(healthStart+"\r\n"+longHead(3500)).StatusCode, 200)
	}
	waitsForATurn(t, conns[0], conns[1:9])
}

func TestAPipelinedHeadTakesATurn(t *testing.T) {
	_, conns := newSiege(t).crowd()
	for _, c := range conns[1:9] {
		Equal(t, "the first answer", c.ask(healthStart+"\r\n"+longHead(500)).StatusCode, 200)
		for size := 1000; size < 15_000; size += 700 { // each record ends one head, and starts a longer one
			Equal(t, "the next answer", c.ask("\r\n"+longHead(size)).StatusCode, 200)
		}
	}
	waitsForATurn(t, conns[0], conns[1:9])
}

// A connection that kept a turn here would make the ninth wait until it is closed.
func TestOrdinaryRequestsKeepNoTurn(t *testing.T) {
	conns := slices.Concat(newSiege(t).crowd())
	const join = "POST /v1/auth/session/minecraft/join HTTP/1.1\r\nHost: " + AuthHost + "\r\nContent-Type: application/json\r\n"
	body := "{}" + strings.Repeat(" ", 0x3e80-2)
	for _, request := range []string{
		healthStart + "\r\n", longHead(40_000) + "\r\n", join + "Content-Length: 16000\r\n\r\n" + body,
		join + "Transfer-Encoding: chunked\r\n\r\n3e80\r\n" + body + "\r\n0\r\n\r\n",
	} {
		for _, c := range conns {
			Equal(t, "the answer", c.ask(request).StatusCode, 200)
		}
	}

	// The server can read a quick client's next request before it takes the connection for idle.
	var clients sync.WaitGroup
	for _, c := range conns[54:74] {
		clients.Go(func() {
			for range 100 {
				Equal(t, "the answer to a quick client", c.ask(longHead(1400)+"\r\n").StatusCode, 200)
			}
		})
	}
	clients.Wait()
}

func TestALaterConnectionServesASite(t *testing.T) {
	sg := newSiege(t)
	sg.crowd()
	site := sg.browser(MapHost).Bearer(sg.token("Steve"))
	Equal(t, "the protocol", sg.protocol(), "http/1.1")
	site.Post("/upload", strings.Repeat("x", 200_000)).Ok().HasHeader("Received", "200000")
}

func longHello() []string { return append(slices.Repeat([]string{"x"}, 3000), "http/1.1") }

func TestALaterConnectionTakesNoLongHello(t *testing.T) {
	sg := newSiege(t)
	sg.crowd()
	settings := &tls.Config{ServerName: AuthHost, RootCAs: sg.ca.Roots, NextProtos: longHello()}
	_, err := tls.DialWithDialer(strangerDialer(), "tcp", sg.s.Secure, settings)
	Equal(t, "whether it is refused", err != nil, true)
}

func TestALongHelloKeepsItsTurn(t *testing.T) {
	sg := newSiege(t)
	neighbour := sg.dial(AuthHost, "http/1.1")
	var others []keptConn
	for range 8 {
		others = append(others, keptConn{Conn: sg.dial(AuthHost, longHello()...)})
	}
	waitsForATurn(t, keptConn{neighbour, bufio.NewReader(neighbour)}, others)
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
