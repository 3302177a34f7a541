package mod

import (
	"fmt"
	"net/http"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

func TestForwardedAddressFromATrustedProxy(t *testing.T) {
	s := NewWorld(t).Start(BehindProxy)
	for i, tc := range []struct{ header, want string }{
		{"203.0.113.5, 10.0.0.2", "203.0.113.5"},
		{"198.51.100.1, 203.0.113.5, 10.0.0.2", "203.0.113.5"},
		{"made-up, 203.0.113.5", "203.0.113.5"},
		{"2001:db8::1", "2001:db8::1"},
		{"::ffff:203.0.113.5", "203.0.113.5"},
		{"203.0.113.5, made-up", "127.0.0.1"},
		{"", "127.0.0.1"},
	} {
		token := s.From(tc.header).Login(fmt.Sprint("Steve", i))
		Equal(t, "the address for "+tc.header, s.History(token, "")[0].IP, tc.want)
	}

	// Some proxies add a line of their own instead of extending the caller's.
	twoLines := s.From("198.51.100.1")
	twoLines.Header.Add("X-Forwarded-For", "203.0.113.5")
	Equal(t, "the address for two lines", s.History(twoLines.Login("Alex"), "")[0].IP, "203.0.113.5")
	Equal(t, "the number of warnings", s.Log.Count("WARN", "X-Forwarded-For"), 0)
}

func TestForwardedAddressFromAnUntrustedPeer(t *testing.T) {
	s := NewWorld(t).Start(func(s *config.Settings) { s.TrustedProxies = "10.0.0.0/8" })
	for _, name := range []string{"Steve", "Alex"} {
		token := s.From("203.0.113.5, 10.0.0.2").Login(name)
		Equal(t, "the address", s.History(token, "")[0].IP, "127.0.0.1")
	}
	Equal(t, "the number of warnings", s.Log.Count("WARN", "X-Forwarded-For"), 1)
}

func TestJoinAndVerifyFromDifferentAddresses(t *testing.T) {
	w := NewWorld(t)
	lax := w.Start(BehindProxy)
	lax.From("203.0.113.5").Verify(lax.Prove("Steve")).Ok()

	strict := w.Start(BehindProxy, func(s *config.Settings) { s.CheckIP = "true" })
	p := strict.Prove("Steve")
	strict.From("203.0.113.5").Verify(p).Refused(401, "not_joined")
	strict.Verify(p).Ok()
}

func TestFiftyPlayersBehindOneAddress(t *testing.T) {
	s := NewWorld(t).Start()
	for i := range 50 {
		s.Verify(s.Prove(fmt.Sprint("Steve", i))).Ok()
	}
}

// exhaust sends joins, each from the next client, until one is limited.
func exhaust(t *testing.T, next func(i int) Client) {
	t.Helper()
	for i := range 10 {
		if r := next(i).Post(JoinPath, ""); r.Status != http.StatusOK {
			r.Refused(429, "rate_limited")
			if i < 2 {
				t.Errorf("request %d was limited, but 2 are allowed", i+1)
			}
			return
		}
	}
	t.Fatal("10 requests passed a limit of 2")
}

func TestRateLimit(t *testing.T) {
	s := NewWorld(t).Start(BehindProxy, TwoAMinute)
	token := s.From("198.51.100.1").Login("Steve")
	p := s.From("198.51.100.2").Prove("Alex")

	limited := s.From("203.0.113.5")
	exhaust(t, func(int) Client { return limited })
	limited.Verify(p).Refused(429, "rate_limited")
	for range 10 {
		limited.CheckToken(token).Ok()
		limited.Get("/healthz").Ok()
	}
	s.From("203.0.113.6").Verify(p).Ok()
}

func TestRateLimitCountsAnIPv6NetworkAsOne(t *testing.T) {
	s := NewWorld(t).Start(BehindProxy, TwoAMinute)
	exhaust(t, func(i int) Client { return s.From(fmt.Sprintf("2001:db8:0:1:%d::1", i)) })
	s.From("2001:db8:0:2::1").Post(JoinPath, "").Ok()
}

func TestRateLimitIgnoresAnUntrustedForwardedAddress(t *testing.T) {
	s := NewWorld(t).Start(TwoAMinute)
	exhaust(t, func(i int) Client { return s.From(fmt.Sprint("203.0.113.", i)) })
}

func TestRateLimitZeroIsOff(t *testing.T) {
	s := NewWorld(t).Start(func(s *config.Settings) { s.RateLimit = "0" })
	for range 800 { // well past the default
		s.Post(JoinPath, "").Ok()
	}
}
