package gate

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

// This file is about a site that answers before a request's body has ended.

func earlySite(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	if r.URL.Path == "/progress" {
		_ = control.EnableFullDuplex()
		_ = control.Flush()
		size, _ := io.Copy(io.Discard, r.Body) // the size shows a fault
		_, _ = fmt.Fprint(w, size)
		return
	}
	conn, _, err := control.Hijack()
	if err != nil {
		return
	}
	defer conn.Close()
	if r.URL.Path == "/refusing" {
		defer func() { _, _ = io.Copy(io.Discard, conn) }() // or closing would reset the connection
	}
	_, _ = io.WriteString(conn, "HTTP/1.1 100 Continue\r\n\r\n")
	time.Sleep(100 * time.Millisecond) // in which the proxy begins to read the body
	_, _ = io.WriteString(conn, map[string]string{
		"/refusing": "HTTP/1.1 405 No\r\nContent-Length: 0\r\n\r\n",
		"/breaking": "HTTP/1.1 405 No\r\nContent-Length: 9\r\n\r\n",
	}[r.URL.Path])
}

// earlyScene returns what sends the head of a member's POST.
func earlyScene(t *testing.T) func(path, fields string) net.Conn {
	site := httptest.NewServer(http.HandlerFunc(earlySite))
	t.Cleanup(site.Close)
	sc := &scene{World: NewWorld(t)}
	sc.addMap(mapURL, site.URL)
	sc.start()
	token := sc.s.Login("Steve")
	return func(path, fields string) net.Conn {
		conn := sc.s.Dial("POST " + path + " HTTP/1.1\r\nHost: map.example.test\r\nAuthorization: Bearer " + token + "\r\n" + fields + "\r\n")
		Check(t, conn.SetDeadline(time.Now().Add(Patience/2)))
		return conn
	}
}

func TestABodyIsNotAwaitedAfterTheSitesAnswer(t *testing.T) {
	post := earlyScene(t)
	for _, path := range []string{"/refusing", "/breaking"} {
		_, err := io.Copy(io.Discard, post(path, "Expect: 100-continue\r\nContent-Length: 1000\r\n"))
		Check(t, err)
	}
}

func TestAVisitorCanFinishSendingAfterARefusal(t *testing.T) {
	post := earlyScene(t)
	for _, more := range []string{"", "Connection: close\r\n"} {
		conn := post("/refusing", more+"Content-Length: 100000\r\n")
		for range 10 {
			time.Sleep(100 * time.Millisecond)
			_, err := io.WriteString(conn, strings.Repeat("x", 10_000))
			Check(t, err)
		}
		answer, err := io.ReadAll(conn)
		Check(t, err)
		Says(t, string(answer), "HTTP/1.1 405")
	}
}

func TestASiteGetsTheRestOfABodyAfterItsAnswerBegins(t *testing.T) {
	conn := earlyScene(t)("/progress", "Content-Length: 100000\r\n")
	_, err := io.WriteString(conn, "x")
	Check(t, err)
	res, err := http.ReadResponse(bufio.NewReader(conn), nil)
	Check(t, err)
	_, err = io.WriteString(conn, strings.Repeat("x", 99_999))
	Check(t, err)
	size, err := io.ReadAll(res.Body)
	Check(t, err)
	Equal(t, "the size that the site got", string(size), "100000")
}
