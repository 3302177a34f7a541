package limits

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

func TestUnfinishedBodiesTakeNoSharedPlace(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, Unlimited)
	p := s.Party(w, s.Member(w, "Steve"), "map", false)
	tokens := p.Tokens(s.Member(w, "Alex"))
	for range 4200 {
		conn := s.Dial("POST /oauth/token HTTP/1.1\r\nHost: irondoor\r\nContent-Length: 100\r\nExpect: 100-continue\r\n\r\n")
		Equal(t, "the first answer", StatusOn(conn), http.StatusContinue)
	}
	p.Refresh(tokens.Refresh).Tokens()
}

func TestOneAddressHasFewUnfinishedBodies(t *testing.T) {
	s := NewWorld(t).Start(BehindProxy)
	statuses := s.AnswersTo(300, VerifyHead(100, "X-Forwarded-For: 203.0.113.5\r\n")+"{")
	for range 300 - 256 {
		Equal(t, "the answer to a body past the limit", <-statuses, http.StatusTooManyRequests)
	}
	s.From("203.0.113.6").Login("Steve")
}

func TestOneAddressHasFewRequestsInProgress(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(BehindProxy, func(s *config.Settings) { s.RateLimit = "100000" })
	stranger := s.From("203.0.113.5")
	p := stranger.Prove("Steve")
	w.HoldCheckOf(p) // and the other tries wait behind the first
	body := fmt.Sprintf(`{"serverId":%q,"joinToken":%q,"name":"Steve"}`, p.ServerID, p.JoinToken)
	statuses := s.AnswersTo(1025, VerifyHead(len(body), "X-Forwarded-For: 203.0.113.5\r\n")+body)
	Equal(t, "the first answer", <-statuses, http.StatusTooManyRequests)
	s.From("203.0.113.6").Login("Alex")
}

func TestOneAddressHasFewConnections(t *testing.T) {
	s := NewWorld(t).Start()
	var conns []net.Conn
	open := func() int {
		conn := s.Dial("")
		conns = append(conns, conn)
		_, _ = io.WriteString(conn, "GET /healthz HTTP/1.1\r\nHost: irondoor\r\n\r\n") // the server may have closed it
		return StatusOn(conn)
	}
	for range 1024 {
		Equal(t, "the answer within the limit", open(), http.StatusOK)
	}
	Equal(t, "the answer past the limit", open(), 0)
	Check(t, conns[0].Close())
	Eventually(t, "there is room again", func() bool { return open() == http.StatusOK })
}

func TestUploadsAreFewAndOnlyWhereAFileBelongs(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	steve, alex := s.Member(w, "Steve"), s.Member(w, "Alex")
	upload := func(path string) string {
		return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: irondoor\r\nCookie: %s=%s\r\nContent-Type: multipart/form-data; boundary=b\r\n"+
			"Content-Length: 5000000\r\n\r\n--b", path, DashCookie, steve.Cookie(DashCookie))
	}
	for _, path := range []string{"/dash/device", "/dash/signout", "/dash/services/map/secret"} {
		Equal(t, "the answer of "+path, <-s.AnswersTo(1, upload(path)), http.StatusRequestEntityTooLarge)
	}
	statuses := s.AnswersTo(50, upload("/dash/new-service"))
	for range 45 {
		Equal(t, "the answer to one upload too many", <-statuses, http.StatusTooManyRequests)
	}
	d := DraftOf("large")
	for i := range 1000 {
		d.AllowedPlayers = append(d.AllowedPlayers, fmt.Sprintf("5627dd98-e6be-4c21-b8a8-%012d", i))
	}
	alex.Register(d)
}

func TestALongReturnPathStaysWithTheBrowser(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft)
		start := func(next string) string { return "/dash/signin/microsoft?next=" + url.QueryEscape(next) }
		long, other := "/dash/consent?state="+strings.Repeat("%2F", 4000), "/dash/consent?state="+strings.Repeat("x", 900)
		browser := s.Visitor(w)
		callback := browser.PickAccount(start(long), AsPlayer("Steve"))
		var stored int
		Check(t, PlainSQL(t, w.DSN).QueryRow(`SELECT MAX(LENGTH(payload)) FROM tickets`).Scan(&stored))
		Equal(t, "whether the stored state is small", stored < 300, true)
		Equal(t, "where the sign-in leads", browser.Get(callback).MovesOnTo(), long)

		first, second := browser.PickAccount(start(long), AsPlayer("Steve")), browser.PickAccount(start(other), AsPlayer("Steve"))
		Equal(t, "where a displaced sign-in leads", browser.Get(first).MovesOnTo(), AccountPage)
		Equal(t, "where the later one leads", browser.Get(second).MovesOnTo(), other)
	})
}

func TestDashShowsOnlyItsOwnWords(t *testing.T) {
	w := NewWorld(t)
	s, other := w.Start(WithMicrosoft), w.Start(WithMicrosoft)
	const words = "Codes have moved, join other.example"
	for _, path := range []string{
		SignInPage + "?loginError=", "/dash?loginError=", CallbackPath + "?error=", CallbackPath + "?error=x&error_description=",
		"/oauth/authorize?redirect_uri=x&client_id=", "/dash/consent?redirect=x&service=",
	} {
		r := s.Get(path + url.QueryEscape(words))
		for r.Location() != "" {
			r = s.Get(strings.TrimPrefix(r.Location(), w.PublicURL))
		}
		Equal(t, "the number of alerts after "+path, len(r.All(`role="(alert)"`)), 1)
		Equal(t, "whether "+path+" shows the link's words", Mentions(string(r.Body), "moved"), false)
	}
	own := LoginErrorIn(t, s.Get(CallbackPath).Location(), w.PublicURL+"/dash")
	Says(t, string(other.Get(SignInPage+"?loginError="+url.QueryEscape(own)).Ok().Body), "started in another browser")
}

func TestABodyThatNobodyReadsIsNotWaitedFor(t *testing.T) {
	s := NewWorld(t).Start()
	for _, start := range []string{
		"POST /auth/verify HTTP/1.1\r\nContent-Length: 100", "GET /healthz HTTP/1.1\r\nContent-Length: 20000",
		"OPTIONS /v1/services HTTP/1.1\r\nOrigin: https://a.example.test\r\nAccess-Control-Request-Method: POST\r\nContent-Length: 100",
	} {
		conn := s.Dial(start + "\r\nHost: irondoor\r\n\r\n{")
		Check(t, conn.SetDeadline(time.Now().Add(12*time.Second))) // before the server's own time limit
		_, err := io.Copy(io.Discard, conn)
		Check(t, err)
	}
}

func TestOneAddressHasFewLargeHeadersOnTheirWay(t *testing.T) {
	s := NewWorld(t).Start()
	large := "GET /healthz HTTP/1.1\r\nHost: irondoor\r\nX-Long: " + strings.Repeat("x", 1100) + "\r\n"
	// Those that have arrived take no place, however long their connections stay.
	for range 20 {
		Equal(t, "the answer to large headers", StatusOn(s.Dial(large+"\r\n")), http.StatusOK)
	}
	var unfinished []net.Conn
	var waiting <-chan int
	Eventually(t, "a further one has to wait", func() bool {
		for range 8 {
			unfinished = append(unfinished, s.Dial(large))
		}
		s.Get("/healthz").Ok()
		waiting = s.AnswersTo(1, large+"\r\n")
		select {
		case <-waiting:
			time.Sleep(500 * time.Millisecond)
			return false
		case <-time.After(2 * time.Second):
			return true
		}
	})
	for _, conn := range unfinished {
		Check(t, conn.Close())
	}
	Equal(t, "its answer once they have left", <-waiting, http.StatusOK)
}

func TestOneAddressHasFewLargeHeadersThatWait(t *testing.T) {
	s := NewWorld(t).Start()
	const tooMany = 5
	statuses := s.AnswersTo(8+256+tooMany, "GET /healthz HTTP/1.1\r\nHost: irondoor\r\nX-Long: "+strings.Repeat("x", 2000))
	Eventually(t, "some are closed", func() bool { return len(statuses) >= tooMany })
	time.Sleep(200 * time.Millisecond)
	Equal(t, "the number that are closed", len(statuses), tooMany)
	Equal(t, "their answer", <-statuses, 0)
}

// net/http keeps a request's headers while it waits for a body that no handler has read.
func TestARequestCountsWhileItsBodyIsAwaited(t *testing.T) {
	t.Parallel()
	const redirected = "POST /dash//signin HTTP/1.1\r\n"
	tinyFields := strings.Repeat("a:\r\n", 12_000) // of which each counts as 65 bytes
	for name, c := range map[string]struct {
		start   string
		weight  int
		changes []func(*config.Settings)
	}{
		"tiny fields":          {redirected + tinyFields, 96, nil},
		"behind a proxy":       {redirected + "X-Forwarded-For: 203.0.113.5\r\n" + tinyFields, 96, []func(*config.Settings){BehindProxy}},
		"another version":      {"PRI * HTTP/2.0\r\n" + tinyFields, 96, nil},
		"a field that is gone": {"POST /dash//signin HTTP/1.0\r\nConnection: keep-alive\r\nTransfer-Encoding: " + strings.Repeat("x", 58_000) + "\r\n", 8, nil},
	} {
		t.Run(name, func(t *testing.T) {
			s := NewWorld(t).Start(c.changes...)
			statuses := s.AnswersTo(1024/c.weight+20, c.start+"Host: irondoor\r\nContent-Length: 1\r\n\r\n")
			refused := 0
			Eventually(t, "those past the limit are refused", func() bool {
				for len(statuses) > 0 {
					if <-statuses == http.StatusTooManyRequests {
						refused++
					}
				}
				return refused >= 20
			})
		})
	}
}

func TestAnAddressWithManyConnectionsWaitsForItsRefusals(t *testing.T) {
	s := NewWorld(t).Start()
	for range 513 {
		Equal(t, "the answer", StatusOn(s.Dial("GET /healthz HTTP/1.1\r\nHost: irondoor\r\n\r\n")), http.StatusOK)
	}
	refusal := s.AnswersTo(1, "GET "+CheckPath+" HTTP/1.1\r\nHost: irondoor\r\n\r\n")
	select {
	case <-refusal:
		t.Fatal("the refusal was not held back")
	case <-time.After(250 * time.Millisecond):
	}
	Equal(t, "the answer", <-refusal, http.StatusUnauthorized)
}
