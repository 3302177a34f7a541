package https

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/http2/hpack"

	. "irondoor/e2e/rig"
	"irondoor/e2e/rig/h2"
	"irondoor/internal/config"
	"irondoor/internal/identity"
)

// This file holds the limits on HTTPS, where one connection can carry many requests.

// siege is a server with a map that is open to every player. Its stranger has an address of their own.
type siege struct {
	*scene
	s       *Replica
	others  int          // players who have logged in beside the stranger
	hanging atomic.Int64 // requests to the map's /hang
	reached atomic.Int64 // all requests to the map
}

func newSiege(t *testing.T, changes ...func(*config.Settings)) *siege {
	sg := &siege{scene: newScene(t)}
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		sg.reached.Add(1)
		if r.URL.Path == "/upload" {
			size, _ := io.Copy(io.Discard, r.Body) // the size shows a fault
			w.Header().Set("Received", fmt.Sprint(size))
		}
		if r.URL.Path == "/hang" {
			sg.hanging.Add(1)
			select {
			case <-r.Context().Done():
			case <-t.Context().Done(): // with a body unread, it would not notice that the visitor has left
			}
		}
		_, _ = io.WriteString(w, "a tile")
	}))
	t.Cleanup(site.Close)
	t.Cleanup(site.CloseClientConnections)
	sg.ca.Point(MapHost)
	sg.AddSite("map", sg.ca.Origin(MapHost), site.URL)
	sg.s = sg.start(append(changes, WithMicrosoft)...)
	sg.await(sg.s, AuthHost, nil)
	sg.await(sg.s, MapHost, nil)
	return sg
}

func (sg *siege) authority(host string) string { return identity.HostOf(sg.ca.Origin(host)) }

func strangerDialer() *net.Dialer {
	return &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}
}

// protocol returns what a further browser at the stranger's address would speak.
func (sg *siege) protocol() string {
	conn := sg.dial(AuthHost, "h2", "http/1.1")
	defer conn.Close()
	return conn.ConnectionState().NegotiatedProtocol
}

func (sg *siege) dial(host string, protocols ...string) *tls.Conn {
	sg.T.Helper()
	conn, err := tls.DialWithDialer(strangerDialer(), "tcp", sg.s.Secure, &tls.Config{ServerName: host, RootCAs: sg.ca.Roots, NextProtos: protocols})
	Check(sg.T, err)
	sg.T.Cleanup(func() { _ = conn.NetConn().Close() })
	return conn
}

// browser calls a host from the stranger's address, by HTTP/2 if the server offers it.
func (sg *siege) browser(host string) Client {
	c := sg.ca.Client(host)
	c.HTTP.Transport.(*http.Transport).DialTLSContext = func(context.Context, string, string) (net.Conn, error) {
		return sg.dial(host, "h2", "http/1.1"), nil
	}
	return c
}

// stall sends a request 100 times on each connection, and takes no answer's body.
func (sg *siege) stall(connections int, host, path string, fields ...hpack.HeaderField) (conns []*h2.Conn) {
	for range connections {
		c, err := h2.Start(sg.dial(host, "h2"), 0)
		Check(sg.T, err)
		conns = append(conns, c)
		for range 100 {
			_, _ = c.Send(h2.Request{Method: "GET", Host: sg.authority(host), Path: path, Fields: fields}) // the server may have closed it
		}
	}
	return conns
}

// settled waits for every stream's status or end. It counts those that the server holds, and the others by status.
func (sg *siege) settled(conns []*h2.Conn) (held int, over map[int]int) {
	sg.T.Helper()
	Eventually(sg.T, "every request has an answer", func() bool {
		held, over = 0, map[int]int{}
		for _, c := range conns {
			for _, stream := range c.Streams() {
				switch {
				case !stream.Open():
					over[stream.Status]++
				case stream.Status == 0 || stream.Status == 429 || stream.Status == 503: // a refusal must end
					return false
				default:
					held++
				}
			}
		}
		return true
	})
	return held, over
}

func (sg *siege) servesOthers() {
	sg.T.Helper()
	c := sg.ca.Client(AuthHost)
	sg.others++
	token := c.Login(fmt.Sprint("Player", sg.others))
	c.CheckToken(token).Ok()
	site := sg.ca.Client(MapHost)
	site.Bearer(token).Get("/").Ok()
	c.HTTP.CloseIdleConnections()
	site.HTTP.CloseIdleConnections()
}

// A request with 57 KB of headers counts as seven.
const maxLarge = 1024 / 7

func between(t *testing.T, what string, got, least, most int) {
	t.Helper()
	if got < least || got > most {
		t.Fatalf("%s is %d, want %d to %d", what, got, least, most)
	}
}

func TestStreamsCountUntilTheirAnswerIsOut(t *testing.T) {
	sg := newSiege(t)
	large, twice := h2.RepeatedCookie(57_000), h2.RepeatedCookie(12_000)
	trailer := []hpack.HeaderField{{Name: "trailer", Value: "x"}} // after which any number may come
	for _, c := range []struct {
		host, path  string
		fields      []hpack.HeaderField
		connections int
		most        int
	}{
		{AuthHost, CheckPath, large, 22, maxLarge}, {MapHost, "/", large, 22, maxLarge},
		{AuthHost, "/gate/map", large, 2, maxLarge}, {AuthHost, "/dash//signin", large, 2, maxLarge}, {MapHost, "/.irondoor/start/x", large, 2, maxLarge},
		{AuthHost, SelfPath, twice, 8, 512}, {MapHost, "/", twice, 8, 512}, {AuthHost, SelfPath, trailer, 1, 1024 / 18},
	} {
		conns := sg.stall(c.connections, c.host, c.path, c.fields...)
		held, over := sg.settled(conns)
		between(t, "the number of streams held at "+c.host+c.path, held, 1, c.most)
		between(t, "the number of 429s", over[429], 1, 100*c.connections)
		sg.servesOthers()
		for _, conn := range conns {
			Check(t, conn.Close())
		}
		// One with the weight of those before fits only once all of them count no longer.
		again := sg.browser(AuthHost).With("Cookie", "a="+strings.Repeat("x", 57_000))
		Eventually(t, "the address is served again", func() bool { return again.Get("/healthz").Status == 200 })
		again.HTTP.CloseIdleConnections()
	}
	between(t, "the number of warnings", sg.s.Log.Count("WARN", "too many requests in progress", "127.0.0.2"), 1, 5)
}

func TestAllStreamsTogetherHaveALimit(t *testing.T) {
	sg := newSiege(t, Unlimited)
	held, over := sg.settled(sg.stall(15, AuthHost, CheckPath, h2.RepeatedCookie(57_000)...))
	between(t, "the number of streams held", held, 1, 10_000/7)
	between(t, "the number of 503s", over[503], 1, 1500)
}

func TestLargeRequestsCountAlikeOnHTTP1(t *testing.T) {
	sg := newSiege(t)
	auth := sg.ca.Client(AuthHost)
	defer auth.HTTP.CloseIdleConnections()
	var tokens []string // of enough players that none meets their own limit
	for n := range 5 {
		tokens = append(tokens, auth.Login(fmt.Sprint("Member", n)))
	}
	send := func(n int) net.Conn {
		conn := sg.dial(MapHost, "http/1.1")
		_, err := fmt.Fprintf(conn, "GET /hang HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nCookie: a=%s\r\n\r\n",
			sg.authority(MapHost), tokens[n%len(tokens)], strings.Repeat("x", 56_000))
		Check(t, err)
		return conn
	}
	for n := range maxLarge {
		send(n)
	}
	Eventually(t, "they reach the site", func() bool { return sg.hanging.Load() == maxLarge })
	last := send(maxLarge)
	Check(t, last.SetDeadline(time.Now().Add(Patience)))
	Equal(t, "the answer to one more", StatusOn(last), 429)

	// Each door refuses in its own format.
	api := sg.ca.Client(AuthHost)
	api.HTTP.Transport.(*http.Transport).DialTLSContext = func(context.Context, string, string) (net.Conn, error) {
		return sg.dial(AuthHost, "http/1.1"), nil
	}
	api = api.With("Cookie", "a="+strings.Repeat("x", 57_000))
	api.With("Origin", "https://a.example.test").Get(CheckPath).HasHeader("Access-Control-Allow-Origin", "*").Refused(429, "too_many_requests")
	api.Get(SignInPage).ErrorPage(429, "too many requests")
	sg.servesOthers()
}

func TestAMembersStreamsAreFewAndEndWithABan(t *testing.T) {
	t.Parallel()
	for name, credential := range map[string]func(*siege, Client) hpack.HeaderField{
		"cookie": func(sg *siege, c Client) hpack.HeaderField {
			return hpack.HeaderField{Name: "cookie", Value: c.Visitor(sg.World).SignIn("Steve").SiteCookie("map")}
		},
		"token": func(_ *siege, c Client) hpack.HeaderField {
			return hpack.HeaderField{Name: "authorization", Value: "Bearer " + c.Login("Steve")}
		},
	} {
		t.Run(name, func(t *testing.T) {
			sg := newSiege(t)
			auth := sg.ca.Client(AuthHost)
			defer auth.HTTP.CloseIdleConnections()
			conns := sg.stall(8, MapHost, "/", credential(sg, auth))
			held, over := sg.settled(conns)
			Equal(t, "the numbers of streams held and refused", [2]int{held, over[429]}, [2]int{256, 544})
			sg.servesOthers()

			sg.Run("player", "ban", sg.UUID("Steve"))
			Eventually(t, "all are cut", func() bool {
				held, _ := sg.settled(conns)
				return held == 0
			})
		})
	}
}

// No handler sees a request whose headers are too long, or forbidden in HTTP/2.
func TestStreamsThatNoHandlerSeesHaveALimit(t *testing.T) {
	sg := newSiege(t)
	forbidden := hpack.HeaderField{Name: "connection", Value: "close"}
	conns := sg.stall(8, AuthHost, "/", forbidden)
	held, _ := sg.settled(conns)
	Equal(t, "the number of streams held", held, 800)
	_, err := conns[0].Send(h2.Request{Method: "GET", Host: AuthHost, Path: "/", Fields: []hpack.HeaderField{forbidden}})
	Check(t, err)
	held, _ = sg.settled(append(conns, sg.stall(1, AuthHost, "/", forbidden)...))
	Equal(t, "the number held after one more stream and one more connection", held, 800)

	// Players who share the address are served, in the protocol that costs less.
	Equal(t, "the protocol of a further browser", sg.protocol(), "http/1.1")
	neighbour := sg.browser(AuthHost)
	neighbour.Get("/healthz").Ok()
	sg.servesOthers()
	for _, conn := range conns[3:] {
		Check(t, conn.Close())
	}
	Eventually(t, "HTTP/2 is on offer again", func() bool { return sg.protocol() == "h2" })
}

func TestASchoolSharesOneAddress(t *testing.T) {
	sg := newSiege(t)
	auth := sg.ca.Client(AuthHost)
	defer auth.HTTP.CloseIdleConnections()
	token := auth.Login("Steve")
	var idle []Client
	for range 20 {
		c := sg.browser(AuthHost)
		res, err := c.HTTP.Get(c.URL + "/healthz")
		Check(t, err)
		_, err = io.Copy(io.Discard, res.Body)
		Check(t, err)
		Equal(t, "the protocol beside idle connections", res.Proto, "HTTP/2.0")
		idle = append(idle, c)
	}
	for n := range int64(30) {
		go sg.browser(MapHost).Bearer(token).Get("/hang")
		Eventually(t, "one more viewer's stream is open", func() bool { return sg.hanging.Load() == n+1 })
	}
	for _, c := range idle {
		c.Post("/v1/auth/session/minecraft/join", "{}").Ok()
	}
}

func TestOneAddressHasFewIdleHTTP2Connections(t *testing.T) {
	sg := newSiege(t)
	var conns []*h2.Conn
	for range 64 {
		c, err := h2.Start(sg.dial(AuthHost, "h2"), 1<<16)
		Check(t, err)
		conns = append(conns, c)
	}
	_, err := tls.DialWithDialer(strangerDialer(), "tcp", sg.s.Secure, &tls.Config{ServerName: AuthHost, RootCAs: sg.ca.Roots, NextProtos: []string{"h2"}})
	Says(t, fmt.Sprint(err), "no application protocol")
	Equal(t, "the protocol of a browser", sg.protocol(), "http/1.1")
	Check(t, conns[0].Close())
	Eventually(t, "there is room again", func() bool { return sg.protocol() == "h2" })
}

func TestOddRequestsOverHTTP2(t *testing.T) {
	sg := newSiege(t)
	auth := sg.ca.Client(AuthHost)
	defer auth.HTTP.CloseIdleConnections()
	token := []hpack.HeaderField{{Name: "authorization", Value: "Bearer " + auth.Login("Steve")}}
	status := func(r h2.Request) int {
		c, err := h2.Start(sg.dial(AuthHost, "h2"), 1<<16)
		Check(t, err)
		defer c.Close()
		id, err := c.Send(r)
		Check(t, err)
		Eventually(t, "the request ends", func() bool { return !c.Streams()[id].Open() })
		return c.Streams()[id].Status
	}
	for _, target := range []string{"x:http://staff.example.test/", "http://staff.example.test/", "*", "/?a http://staff.example.test/", "/a b"} {
		Equal(t, "the answer to "+target, status(h2.Request{Method: "GET", Host: sg.authority(MapHost), Path: target, Fields: token}), 400)
	}
	spaced := h2.Request{Method: "GET http://staff.example.test/", Host: sg.authority(MapHost), Path: "/", Fields: token}
	Equal(t, "the answer to a method with a space", status(spaced), 400)
	Equal(t, "the number of requests that reached the site", sg.reached.Load(), 0)

	noBody := []hpack.HeaderField{{Name: "content-length", Value: "0"}}
	join := h2.Request{Method: "POST", Host: AuthHost, Path: "/v1/auth/session/minecraft/join", Fields: noBody, BodyFollows: true}
	Equal(t, "the answer to an empty body that never ends", status(join), 200)

	endless := []hpack.HeaderField{{Name: "x-long", Value: strings.Repeat("x", 30_000)}}
	Equal(t, "the answer to headers that never end", status(h2.Request{Method: "GET", Host: AuthHost, Path: "/", Fields: endless, Unfinished: true}), 0)
}

func TestBothListenersShareTheLimitOnConnections(t *testing.T) {
	w := NewWorld(t)
	secure, err := FreeAddress()
	Check(t, err)
	s := w.Spawn("--https-listen", secure, "--rate-limit", "0")
	const request = "GET /healthz HTTP/1.1\r\nHost: irondoor\r\n\r\n"
	var conns []net.Conn
	for range 20 {
		for range 500 {
			conns = append(conns, s.Dial(request))
		}
		for _, conn := range conns[len(conns)-500:] {
			Equal(t, "the answer within the limit", StatusOn(conn), 200)
		}
	}
	// The HTTPS port answers this with 400, once it has room.
	waiting := s.At("http://"+secure).AnswersTo(1, request)
	select {
	case status := <-waiting:
		t.Fatalf("a connection past the limit got %d", status)
	case <-time.After(time.Second):
	}
	Check(t, conns[0].Close())
	Equal(t, "the answer once there is room", <-waiting, 400)
}
