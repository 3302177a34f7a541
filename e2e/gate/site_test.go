package gate

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/websocket"

	. "irondoor/e2e/rig"
)

const (
	userHeader   = "X-Auth-Request-User"
	nameHeader   = "X-Auth-Request-Preferred-Username"
	groupsHeader = "X-Auth-Request-Groups"
)

const mapPage = `<!doctype html><html lang="en"><title>Map</title><link rel="icon" href="data:,">
<main><h1>The map</h1><img src="/tiles/0.svg" alt=""><a id="out" href="/.irondoor/signout">Sign out</a></main>`

// site has no login of its own, and like a web map it says 200 to every path.
type site struct {
	*httptest.Server
	hanging atomic.Int64

	mu   sync.Mutex
	seen []*http.Request
}

func newSite(t *testing.T) *site {
	s := &site{}
	s.Server = httptest.NewServer(s)
	t.Cleanup(func() {
		s.CloseClientConnections()
		s.Close()
	})
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	s.seen = append(s.seen, r.Clone(r.Context()))
	s.mu.Unlock()
	for _, name := range []string{userHeader, nameHeader, groupsHeader} { // as a check answers them
		w.Header()[name] = r.Header[name]
	}
	if strings.HasPrefix(r.URL.Path, "/headers") {
		answerAsAsked(w, r.URL.Query())
		return
	}
	switch r.URL.Path {
	case "/live":
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = io.WriteString(w, "data: here\n\n")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	case "/hang":
		s.hanging.Add(1)
		defer s.hanging.Add(-1)
		<-r.Context().Done()
	case "/endless":
		s.hanging.Add(1)
		defer s.hanging.Add(-1)
		for chunk, err := make([]byte, 64<<10), error(nil); err == nil; {
			_, err = w.Write(chunk)
		}
	case "/socket":
		websocket.Handler(func(c *websocket.Conn) { _, _ = io.Copy(c, c) }).ServeHTTP(w, r)
	case "/upload":
		s.hanging.Add(1)
		defer s.hanging.Add(-1)
		n, _ := io.Copy(io.Discard, r.Body)
		w.Header()["Trailers-Seen"] = slices.Collect(maps.Keys(r.Trailer))
		_, _ = fmt.Fprint(w, n)
	case "/tiles/0.png":
		w.Header().Set("Cache-Control", "public, max-age=86400")
		http.ServeContent(w, r, "0.png", time.Unix(1e9, 0), strings.NewReader("0123456789"))
	case "/tiles/0.svg":
		w.Header().Set("Content-Type", "image/svg+xml")
		_, _ = io.WriteString(w, `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>`)
	default:
		_, _ = io.WriteString(w, mapPage)
	}
}

// answerAsAsked takes the answer's headers, and its Status, from a query.
func answerAsAsked(w http.ResponseWriter, query url.Values) {
	maps.Copy(w.Header(), http.Header(query))
	if status, err := strconv.Atoi(query.Get("Status")); err == nil {
		w.WriteHeader(status)
	}
}

func (s *site) requests() []*http.Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.seen
}

func (s *site) last() *http.Request {
	all := s.requests()
	return all[len(all)-1]
}

// stream opens the site's event stream, and returns once its first event has come.
func stream(c Client) io.Reader {
	c.T.Helper()
	req, err := http.NewRequestWithContext(c.T.Context(), http.MethodGet, c.URL+"/live", nil)
	Check(c.T, err)
	req.Header = c.Header.Clone()
	untimed := *c.HTTP
	untimed.Timeout = 0
	res, err := untimed.Do(req)
	Check(c.T, err)
	c.T.Cleanup(func() { _ = res.Body.Close() })
	line, err := bufio.NewReader(res.Body).ReadString('\n')
	Check(c.T, err)
	Equal(c.T, "the first event", line, "data: here\n")
	return res.Body
}

// socket opens the site's WebSocket over conn, and returns once it has echoed.
func socket(t *testing.T, conn net.Conn, origin string, header http.Header) io.Reader {
	t.Helper()
	return socketFrom(t, conn, origin, origin, header)
}

// socketFrom is socket for a page of any origin.
func socketFrom(t *testing.T, conn net.Conn, page, origin string, header http.Header) io.Reader {
	t.Helper()
	t.Cleanup(func() { _ = conn.Close() })
	config, err := websocket.NewConfig("ws"+strings.TrimPrefix(origin, "http")+"/socket", page)
	Check(t, err)
	config.Header = header
	ws, err := websocket.NewClient(config, conn)
	Check(t, err)
	var echo string
	Check(t, websocket.Message.Send(ws, "hello"))
	Check(t, websocket.Message.Receive(ws, &echo))
	Equal(t, "the echo", echo, "hello")
	return ws
}

// ended reads in the background, and is set when there is no more.
func ended(r io.Reader) *atomic.Bool {
	var done atomic.Bool
	go func() {
		_, _ = io.Copy(io.Discard, r)
		done.Store(true)
	}()
	return &done
}
