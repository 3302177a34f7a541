package https

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/server/doctor"
)

func down(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }

// answering replaces the authority's answer under one path.
func answering(path string, status int, body string) Interceptor {
	return func(w http.ResponseWriter, r *http.Request, pebble http.Handler) {
		if !strings.HasPrefix(r.URL.Path, path) {
			pebble.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Retry-After", "10800")
		w.WriteHeader(status)
		_, _ = fmt.Fprint(w, body)
	}
}

func problem(kind string) string {
	return `{"type": "urn:ietf:params:acme:error:` + kind + `", "detail": "No.\n\u001b[2J"}`
}

// rewording changes the authority's answers.
func rewording(pairs ...string) Interceptor {
	return func(w http.ResponseWriter, r *http.Request, pebble http.Handler) {
		answer := httptest.NewRecorder()
		pebble.ServeHTTP(answer, r)
		maps.Copy(w.Header(), answer.Header())
		w.Header().Del("Content-Length")
		w.WriteHeader(answer.Code)
		_, _ = strings.NewReplacer(pairs...).WriteString(w, answer.Body.String())
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	t.Parallel()
	const outage, refusal = 5 * time.Second, 2 * time.Minute
	for name, c := range map[string]struct {
		before    Interceptor
		ports     string // where they lead, if not to the server
		notInDNS  bool
		cause     string
		orders    int
		nextTryIn time.Duration
	}{
		"down":          {before: down, cause: "cannot be reached", nextTryIn: outage},
		"maintenance":   {before: answering("/order-plz", 503, problem("serverInternal")), cause: "cannot be reached", nextTryIn: outage},
		"wrong URL":     {before: answering("/dir", 404, "<h1>Not found</h1>"), cause: "Check IRONDOOR_ACME_URL", nextTryIn: outage},
		"huge answer":   {before: answering("/dir", 200, strings.Repeat(" ", 1<<20)), cause: "larger than", nextTryIn: outage},
		"rate limit":    {before: answering("/order-plz", 429, problem("rateLimited")), cause: "asks for a pause", nextTryIn: 3 * time.Hour},
		"refused name":  {before: answering("/order-plz", 400, problem("rejectedIdentifier")), cause: "refuses to certify", nextTryIn: refusal},
		"refused email": {before: answering("/sign-me-up", 400, problem("invalidContact")), cause: "IRONDOOR_ACME_EMAIL", nextTryIn: refusal},
		"void order":    {before: rewording(`"ready"`, `"invalid"`), cause: "refuses to certify", orders: 1, nextTryIn: refusal},
		"no challenge":  {before: rewording("tls-alpn-01", "x-01", "http-01", "y-01"), cause: "refuses to certify", orders: 2, nextTryIn: refusal},
		"lost download": {before: answering("/certZ/", 503, ""), cause: "did not arrive", orders: 1, nextTryIn: refusal},
		"closed ports":  {ports: "nowhere", cause: "Open ports 80 and 443", orders: 2, nextTryIn: refusal},
		"other server":  {ports: "elsewhere", cause: "Another server answers", orders: 2, nextTryIn: refusal},
		"no record":     {notInDNS: true, cause: "its DNS record", orders: 2, nextTryIn: refusal},
		// Pebble does not use the type that RFC 8555 has for this.
		"dns problem": {before: rewording("error:malformed", "error:dns"), notInDNS: true, cause: "not in DNS yet", orders: 1, nextTryIn: refusal},
	} {
		t.Run(name, func(t *testing.T) {
			w := NewWorld(t)
			sc := &scene{World: w, ca: w.NewAuthority()}
			if !c.notInDNS {
				sc.ca.Point(AuthHost)
			}
			sc.ca.Intercept(c.before)
			var s *Replica
			sc.ca.Forward(func() (string, string) {
				s = sc.Start(sc.ca.Certifies)
				switch other := strings.TrimPrefix(w.MojangURL, "http://"); c.ports {
				case "nowhere":
					return "", ""
				case "elsewhere":
					return other, other
				}
				return plainOf(s), s.Secure
			})
			Equal(t, "the pause", sc.failure(AuthHost, 1), c.nextTryIn)
			Equal(t, "the number of orders", sc.ca.Orders(), c.orders)
			Equal(t, "the number of log lines with the cause", s.Log.Count("level=ERROR", AuthHost, c.cause), 1)
			for _, f := range sc.Diagnose(0, sc.ca.Certifies).Has("HTTPS", doctor.Failure, AuthHost, c.cause, "next try").Findings {
				Equal(t, "the authority's steering the terminal", strings.ContainsAny(f.Remedy, "\n\x1b"), false)
			}
			s.Get("/healthz").Ok()
		})
	}
}

func TestBackOff(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		trouble Interceptor
		pauses  []time.Duration
	}{
		"outage":  {down, []time.Duration{5 * time.Second, 10 * time.Second, 20 * time.Second}},
		"refusal": {answering("/order-plz", 403, problem("unauthorized")), []time.Duration{2 * time.Minute, 15 * time.Minute, 30 * time.Minute, time.Hour, time.Hour}},
	} {
		t.Run(name, func(t *testing.T) {
			sc := newScene(t)
			sc.ca.Intercept(c.trouble)
			s := sc.start()
			for i, pause := range c.pauses {
				Equal(t, "the pause", sc.failure(AuthHost, i+1), pause)
				sc.Clock.Advance(pause - time.Second)
				if i == len(c.pauses)-1 {
					// Visitors do not hurry it.
					_, err := sc.shown(s, AuthHost)
					Equal(t, "a handshake's failing", err != nil, true)
					sc.rests()
					sc.ca.Intercept(nil)
				}
				sc.Clock.Advance(time.Second)
			}
			sc.await(s, AuthHost, nil)
			sc.Diagnose(0, sc.ca.Certifies).Has("HTTPS", doctor.OK, AuthHost)
		})
	}
}

func TestRestartBringsOneTryForward(t *testing.T) {
	sc := newScene(t)
	sc.ca.Intercept(answering("/order-plz", 429, problem("rateLimited")))
	s := sc.start()
	sc.failure(AuthHost, 1)

	// Not at once, or a server that keeps crashing would order all day.
	s.Stop()
	sc.Clock.Advance(time.Minute)
	sc.start()
	sc.rests()
	sc.Clock.Advance(2 * time.Minute)
	sc.failure(AuthHost, 2)
	sc.Clock.Advance(time.Hour)
	sc.rests()
}
