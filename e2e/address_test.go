package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"irondoor/internal/config"
)

func TestForwardedAddressFromATrustedProxy(t *testing.T) {
	s := newWorld(t).start(behindProxy)
	for i, tc := range []struct{ header, want string }{
		{"203.0.113.5, 10.0.0.2", "203.0.113.5"},
		{"198.51.100.1, 203.0.113.5, 10.0.0.2", "203.0.113.5"},
		{"made-up, 203.0.113.5", "203.0.113.5"},
		{"2001:db8::1", "2001:db8::1"},
		{"::ffff:203.0.113.5", "203.0.113.5"},
		{"203.0.113.5, made-up", "127.0.0.1"},
		{"", "127.0.0.1"},
	} {
		token := s.from(tc.header).login(fmt.Sprint("Steve", i))
		equal(t, "the address for "+tc.header, s.history(token, "")[0].IP, tc.want)
	}

	// Some proxies add a line of their own instead of extending the caller's.
	twoLines := s.from("198.51.100.1")
	twoLines.header.Add("X-Forwarded-For", "203.0.113.5")
	equal(t, "the address for two lines", s.history(twoLines.login("Alex"), "")[0].IP, "203.0.113.5")
	equal(t, "the number of warnings", s.log.count("WARN", "X-Forwarded-For"), 0)
}

func TestForwardedAddressFromAnUntrustedPeer(t *testing.T) {
	s := newWorld(t).start(func(s *config.Settings) { s.TrustedProxies = "10.0.0.0/8" })
	for _, name := range []string{"Steve", "Alex"} {
		token := s.from("203.0.113.5, 10.0.0.2").login(name)
		equal(t, "the address", s.history(token, "")[0].IP, "127.0.0.1")
	}
	equal(t, "the number of warnings", s.log.count("WARN", "X-Forwarded-For"), 1)
}

func TestJoinAndVerifyFromDifferentAddresses(t *testing.T) {
	w := newWorld(t)
	lax := w.start(behindProxy)
	lax.from("203.0.113.5").verify(lax.prove("Steve")).ok()

	strict := w.start(behindProxy, func(s *config.Settings) { s.CheckIP = "true" })
	p := strict.prove("Steve")
	strict.from("203.0.113.5").verify(p).refused(401, "not_joined")
	strict.verify(p).ok()
}

func TestFiftyPlayersBehindOneAddress(t *testing.T) {
	s := newWorld(t).start()
	for i := range 50 {
		s.verify(s.prove(fmt.Sprint("Steve", i))).ok()
	}
}

// The limiter keeps real time. So small a limit refills too slowly to matter.
func twoAMinute(s *config.Settings) { s.RateLimit = "2" }

// exhaust sends joins, each from the next client, until one is limited.
func exhaust(t *testing.T, next func(i int) client) {
	t.Helper()
	for i := range 10 {
		if r := next(i).post(joinPath, ""); r.status != http.StatusOK {
			r.refused(429, "rate_limited")
			if i < 2 {
				t.Errorf("request %d was limited, but 2 are allowed", i+1)
			}
			return
		}
	}
	t.Fatal("10 requests passed a limit of 2")
}

func TestRateLimit(t *testing.T) {
	s := newWorld(t).start(behindProxy, twoAMinute)
	token := s.from("198.51.100.1").login("Steve")
	p := s.from("198.51.100.2").prove("Alex")

	limited := s.from("203.0.113.5")
	exhaust(t, func(int) client { return limited })
	limited.verify(p).refused(429, "rate_limited")
	for range 10 {
		limited.checkToken(token).ok()
		limited.get("/healthz").ok()
	}
	s.from("203.0.113.6").verify(p).ok()
}

func TestRateLimitCountsAnIPv6NetworkAsOne(t *testing.T) {
	s := newWorld(t).start(behindProxy, twoAMinute)
	exhaust(t, func(i int) client { return s.from(fmt.Sprintf("2001:db8:0:1:%d::1", i)) })
	s.from("2001:db8:0:2::1").post(joinPath, "").ok()
}

func TestRateLimitIgnoresAnUntrustedForwardedAddress(t *testing.T) {
	s := newWorld(t).start(twoAMinute)
	exhaust(t, func(i int) client { return s.from(fmt.Sprint("203.0.113.", i)) })
}

func TestRateLimitZeroIsOff(t *testing.T) {
	s := newWorld(t).start(func(s *config.Settings) { s.RateLimit = "0" })
	for range 800 { // well past the default
		s.post(joinPath, "").ok()
	}
}
