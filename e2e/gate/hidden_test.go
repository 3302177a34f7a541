package gate

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
)

// This file is about requests that a member hides in another, so that nobody checks them.

// carelessSite reads no bodies, and takes any upgrade to h2c. It answers with what has come on a connection
// that nobody has checked. It looks for that first, so it waits for a body where it is told to keep the connection.
func carelessSite(t *testing.T) string {
	return "http://" + ServeTCP(t, answerCarelessly).String()
}

func answerCarelessly(conn net.Conn) {
	received := bufio.NewReader(conn)
	r, err := http.ReadRequest(received)
	if err != nil {
		return
	}
	unchecked := ""
	if r.Header.Get("Upgrade") == "h2c" && r.Header.Get("Http2-Settings") != "" {
		unchecked = "a tunnel"
	}
	if r.ContentLength > 0 && !r.Close {
		next, err := http.ReadRequest(received)
		if err != nil {
			return
		}
		unchecked = next.Host
	}
	_, _ = fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 0\r\nUnchecked: %s\r\n\r\n", unchecked)
	_, _ = io.Copy(io.Discard, received) // or closing would reset the connection
}

// hidesNothing tries bodies only where the proxy can tell the site to close its connection.
func hidesNothing(t *testing.T, sc *scene, dial func(context.Context, string, string) (net.Conn, error), closes bool) {
	start := "GET / HTTP/1.1\r\nHost: " + identity.HostOf(sc.origin) + "\r\nAuthorization: Bearer " + sc.s.Login("Steve") + "\r\n"
	send := func(rest string) int {
		conn, err := dial(t.Context(), "tcp", "")
		Check(t, err)
		defer conn.Close()
		_, err = io.WriteString(conn, start+rest)
		Check(t, err)
		res, err := http.ReadResponse(bufio.NewReader(conn), nil)
		Check(t, err)
		Equal(t, "what is unchecked after "+rest, res.Header.Get("Unchecked"), "")
		return res.StatusCode
	}
	const (
		h2c    = "Connection: Upgrade\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
		socket = "Connection: Upgrade\r\nUpgrade: websocket\r\n"
		hidden = "GET / HTTP/1.1\r\nHost: staff.example.test\r\n\r\n"
	)
	Equal(t, "the answer to an upgrade to h2c", send(h2c+"\r\n"), 200)
	send(h2c + strings.TrimPrefix(socket, "Connection: Upgrade\r\n") + "\r\n")
	if !closes {
		return
	}
	body := fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(hidden), hidden)
	Equal(t, "the answer to a body", send(body), 200)
	send(h2c + body)
	send(socket + body)
}

func TestAMemberCannotHideARequest(t *testing.T) {
	sc := &scene{World: NewWorld(t)}
	sc.addMap(mapURL, carelessSite(t))
	sc.start()
	hidesNothing(t, sc, func(context.Context, string, string) (net.Conn, error) { return sc.dial(), nil }, true)
}
