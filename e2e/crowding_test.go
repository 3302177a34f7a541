package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"irondoor/internal/config"
)

// answersTo sends the start of a request on n connections. The status of each
// answer arrives on the channel, and 0 for a connection that was closed.
func (c client) answersTo(n int, start string) <-chan int {
	statuses := make(chan int, n)
	for range n {
		conn := c.dial("")
		go func() {
			_, _ = io.WriteString(conn, start) // the server may have closed it
			statuses <- statusOn(conn)
		}()
	}
	return statuses
}

func statusOn(conn net.Conn) int {
	res, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer res.Body.Close()
	return res.StatusCode
}

func TestUnfinishedBodiesTakeNoSharedPlace(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft, unlimited)
	p := s.party(w, s.member(w, "Steve"), "map", false)
	tokens := p.tokens(s.member(w, "Alex"))
	for range 4200 {
		conn := s.dial("POST /oauth/token HTTP/1.1\r\nHost: irondoor\r\nContent-Length: 100\r\nExpect: 100-continue\r\n\r\n")
		equal(t, "the first answer", statusOn(conn), http.StatusContinue)
	}
	p.refresh(tokens.Refresh).tokens()
}

func TestOneAddressHasFewUnfinishedBodies(t *testing.T) {
	s := newWorld(t).start(behindProxy)
	statuses := s.answersTo(300, verifyHead(100, "X-Forwarded-For: 203.0.113.5\r\n")+"{")
	for range 300 - 256 {
		equal(t, "the answer to a body past the limit", <-statuses, http.StatusTooManyRequests)
	}
	s.from("203.0.113.6").login("Steve")
}

func TestOneAddressHasFewRequestsInProgress(t *testing.T) {
	w := newWorld(t)
	s := w.start(behindProxy, func(s *config.Settings) { s.RateLimit = "100000" })
	stranger := s.from("203.0.113.5")
	p := stranger.prove("Steve")
	w.holdCheckOf(p) // and the other tries wait behind the first
	body := fmt.Sprintf(`{"serverId":%q,"joinToken":%q,"name":"Steve"}`, p.ServerID, p.JoinToken)
	statuses := s.answersTo(1025, verifyHead(len(body), "X-Forwarded-For: 203.0.113.5\r\n")+body)
	equal(t, "the first answer", <-statuses, http.StatusTooManyRequests)
	s.from("203.0.113.6").login("Alex")
}

func TestOneAddressHasFewConnections(t *testing.T) {
	s := newWorld(t).start()
	var conns []net.Conn
	open := func() int {
		conn := s.dial("")
		conns = append(conns, conn)
		_, _ = io.WriteString(conn, "GET /healthz HTTP/1.1\r\nHost: irondoor\r\n\r\n") // the server may have closed it
		return statusOn(conn)
	}
	for range 1024 {
		equal(t, "the answer within the limit", open(), http.StatusOK)
	}
	equal(t, "the answer past the limit", open(), 0)
	check(t, conns[0].Close())
	eventually(t, "there is room again", func() bool { return open() == http.StatusOK })
}

func TestUploadsAreFewAndOnlyWhereAFileBelongs(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft)
	steve, alex := s.member(w, "Steve"), s.member(w, "Alex")
	upload := func(path string) string {
		return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: irondoor\r\nCookie: %s=%s\r\nContent-Type: multipart/form-data; boundary=b\r\n"+
			"Content-Length: 5000000\r\n\r\n--b", path, dashCookie, steve.cookie(dashCookie))
	}
	for _, path := range []string{"/dash/device", "/dash/signout", "/dash/services/map/secret"} {
		equal(t, "the answer of "+path, <-s.answersTo(1, upload(path)), http.StatusRequestEntityTooLarge)
	}
	statuses := s.answersTo(50, upload("/dash/new-service"))
	for range 45 {
		equal(t, "the answer to one upload too many", <-statuses, http.StatusTooManyRequests)
	}
	d := draftOf("large")
	for i := range 1000 {
		d.AllowedPlayers = append(d.AllowedPlayers, fmt.Sprintf("5627dd98-e6be-4c21-b8a8-%012d", i))
	}
	alex.register(d)
}

func TestALongReturnPathStaysWithTheBrowser(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(withMicrosoft)
		start := func(next string) string { return "/dash/signin/microsoft?next=" + url.QueryEscape(next) }
		long, other := "/dash/consent?state="+strings.Repeat("%2F", 4000), "/dash/consent?state="+strings.Repeat("x", 900)
		browser := s.visitor(w)
		callback := browser.pickAccount(start(long), asPlayer("Steve"))
		var stored int
		check(t, plainSQL(t, w.dsn).QueryRow(`SELECT MAX(LENGTH(payload)) FROM tickets`).Scan(&stored))
		equal(t, "whether the stored state is small", stored < 300, true)
		equal(t, "where the sign-in leads", browser.get(callback).movesOnTo(), long)

		first, second := browser.pickAccount(start(long), asPlayer("Steve")), browser.pickAccount(start(other), asPlayer("Steve"))
		equal(t, "where a displaced sign-in leads", browser.get(first).movesOnTo(), accountPage)
		equal(t, "where the later one leads", browser.get(second).movesOnTo(), other)
	})
}

func TestDashShowsOnlyItsOwnWords(t *testing.T) {
	w := newWorld(t)
	s, other := w.start(withMicrosoft), w.start(withMicrosoft)
	const words = "Codes have moved, join other.example"
	for _, path := range []string{
		signInPage + "?loginError=", "/dash?loginError=", callbackPath + "?error=", callbackPath + "?error=x&error_description=",
		"/oauth/authorize?redirect_uri=x&client_id=", "/dash/consent?redirect=x&service=",
	} {
		r := s.get(path + url.QueryEscape(words))
		for r.location() != "" {
			r = s.get(strings.TrimPrefix(r.location(), w.publicURL))
		}
		equal(t, "the number of alerts after "+path, len(r.all(`role="(alert)"`)), 1)
		equal(t, "whether "+path+" shows the link's words", mentions(string(r.body), "moved"), false)
	}
	own := loginErrorIn(t, s.get(callbackPath).location(), w.publicURL+"/dash")
	says(t, string(other.get(signInPage+"?loginError="+url.QueryEscape(own)).ok().body), "started in another browser")
}

func TestABodyThatNobodyReadsIsNotWaitedFor(t *testing.T) {
	s := newWorld(t).start()
	for _, start := range []string{
		"POST /auth/verify HTTP/1.1\r\nContent-Length: 100", "GET /healthz HTTP/1.1\r\nContent-Length: 20000",
		"OPTIONS /v1/services HTTP/1.1\r\nOrigin: https://a.example.test\r\nAccess-Control-Request-Method: POST\r\nContent-Length: 100",
	} {
		conn := s.dial(start + "\r\nHost: irondoor\r\n\r\n{")
		check(t, conn.SetDeadline(time.Now().Add(12*time.Second))) // before the server's own time limit
		_, err := io.Copy(io.Discard, conn)
		check(t, err)
	}
}
