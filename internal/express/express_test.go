package express

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const (
	get  = "GET /hot?a=1 HTTP/1.1\r\nHost: h\r\nX-Note: n\r\n\r\n"
	post = "POST /hot HTTP/1.1\r\nHost: h\r\nContent-Length: 4\r\n\r\nbody"
	cold = "GET /cold HTTP/1.1\r\nHost: h\r\n\r\n"
	last = "GET /end HTTP/1.1\r\nHost: h\r\nConnection: close\r\n\r\n"
)

// site echoes what it understood of each request.
type site struct {
	address string
	lane    *Lane
	inLane  atomic.Int64
	hold    chan struct{}
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if _, ok := w.(*answer); ok {
		s.inLane.Add(1)
	}
	if r.URL.RawQuery == "hold" {
		<-s.hold
	}
	body, err := io.ReadAll(r.Body)
	w.Header().Set("Content-Type", "text/plain")
	w.Header().Set("X-Note", "a\r\nb")
	if r.Method == http.MethodPost {
		w.WriteHeader(http.StatusTeapot)
	}
	_, _ = fmt.Fprintln(w, r.Method, r.Host, r.URL, r.Header, string(body), err != nil, strings.HasPrefix(r.RemoteAddr, "127.0.0.1:"))
}

func start(t testing.TB, withLane bool) *site {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &site{address: listener.Addr().String(), hold: make(chan struct{})}
	server := &http.Server{Handler: s, IdleTimeout: time.Minute, WriteTimeout: time.Minute}
	if withLane {
		s.lane = Install(server, "/hot")
		go func() { _ = server.Serve(s.lane.Returns()) }()
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return s
}

type peer struct {
	*net.TCPConn
	*testing.T
	replies *bufio.Reader
}

// dial returns a connection that is in the Lane, if the site has one.
func (s *site) dial(t *testing.T) peer { return s.dialAndAsk(t, streakToEnter+1) }

func (s *site) dialAndAsk(t *testing.T, times int) peer {
	t.Helper()
	conn, err := net.Dial("tcp", s.address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	p := peer{conn.(*net.TCPConn), t, bufio.NewReader(conn)}
	for range times {
		p.ask(get)
	}
	return p
}

func (p peer) send(text string) { _, _ = io.WriteString(p.TCPConn, text) } // a failure shows in the reply

func (p peer) reply() string {
	resp, err := http.ReadResponse(p.replies, nil)
	if err != nil {
		return ""
	}
	body, _ := io.ReadAll(resp.Body)
	return fmt.Sprintln(resp.Status, resp.Header["Content-Type"], resp.Header["X-Note"], len(resp.Header["Date"]), resp.Close, string(body))
}

func (p peer) ask(request string) string {
	p.send(request)
	return p.reply()
}

// Whatever follows on a connection in the Lane is answered as net/http alone would.
func FuzzLaneAnswersAsNetHTTP(f *testing.F) {
	for _, seed := range []string{
		get + post + get, post + cold + strings.Repeat(post, 12) + cold + get, post + "\r\n" + get, get[:20], post[:len(post)-1],
		"GET /hot HTTP/1.1\r\n\r\n", "GET /hot HTTP/1.1\r\nHost: a b\r\n\r\n", "GET /hot HTTP/1.1\r\nHost: a\r\nHost: b\r\n\r\n",
		"GET /hot HTTP/1.0\r\n\r\n", "GET /hot HTTP/1.1\nHost: h\n\n", "GET http://other/hot HTTP/1.1\r\nHost: h\r\n\r\n",
		"GET /hot HTTP/1.1\r\nHost: h\r\nContent-Length : 5\r\n\r\n", "GET /hot HTTP/1.1\r\nHost: h\r\nA: b\r\n c\r\n\r\n",
		"GET /hot HTTP/1.1\r\nHost: h\r\nContent-Length: 32\r\n\r\n" + cold,
		"POST /hot HTTP/1.1\r\nHost: h\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab",
		"POST /hot HTTP/1.1\r\nHost: h\r\nContent-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n",
		"POST /hot HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\nContent-Length: 1\r\n\r\na",
		"GET /hot HTTP/1.1\r\nHost: h\r\nA: " + strings.Repeat("a", 2*bufferSize) + "\r\n\r\n",
	} {
		f.Add(seed)
	}
	with, without := start(f, true), start(f, false)
	f.Fuzz(func(t *testing.T, input string) {
		transcript := func(s *site, before int, text string) (all string) {
			p := s.dialAndAsk(t, before)
			p.send(text)
			_ = p.CloseWrite()
			for reply := p.reply(); reply != ""; reply = p.reply() {
				// To a few stray bytes at the very end, net/http says 400 only on a new connection.
				if strings.HasSuffix(text, last) || !strings.HasPrefix(reply, "400") {
					all += reply
				}
			}
			return all
		}
		for _, before := range []int{streakToEnter, streakToEnter + 1} { // as it enters, and once inside
			for _, text := range []string{input, input + last} {
				if got, want := transcript(with, before, text), transcript(without, before, text); got != want {
					t.Errorf("%q after %d\nwith the Lane:\n%s\nwithout:\n%s", text, before, got, want)
				}
			}
		}
	})
}

func TestAConnectionEntersLeavesAndEntersAgain(t *testing.T) {
	s := start(t, true)
	p := s.dial(t)
	step := func(request string, times int, want int64) {
		t.Helper()
		before := s.inLane.Load()
		for range times {
			if p.ask(request) == "" {
				t.Fatal("no reply")
			}
		}
		if got := s.inLane.Load() - before; got != want {
			t.Errorf("%d of %d were served in the Lane, want %d", got, times, want)
		}
	}
	step(post, 3, 3)
	step(cold, 1, 0)
	step(get, streakToEnter+2, 2)
}

func TestShutdownFinishesARequestAndClosesIdleConnections(t *testing.T) {
	s := start(t, true)
	idle, busy := s.dial(t), s.dial(t)
	busy.send(strings.Replace(get, "a=1", "hold", 1))
	for s.inLane.Load() < 3 {
		time.Sleep(time.Millisecond)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if s.lane.Shutdown(ended) == nil {
		t.Error("Shutdown did not wait for the request")
	}
	if _, err := idle.replies.ReadByte(); err != io.EOF {
		t.Errorf("the idle connection: %v", err)
	}
	close(s.hold)
	if reply := busy.reply(); !strings.HasPrefix(reply, "200") || !strings.Contains(reply, "1 true") {
		t.Errorf("the request in progress got %q, want a 200 that closes", reply)
	}
	if err := s.lane.Shutdown(t.Context()); err != nil {
		t.Error(err)
	}
}
