package limit

import (
	"net/netip"
	"testing"
	"time"
)

func TestLimiterCountsAnIPv6NetworkAsOne(t *testing.T) {
	limiter := New(1, time.Hour)
	for _, c := range []struct {
		ip      string
		allowed bool
	}{{"2001:db8::1", true}, {"2001:db8::2", false}, {"2001:db8:0:1::1", true}, {"192.0.2.1", true}, {"192.0.2.2", true}, {"::ffff:192.0.2.1", false}} {
		if err := limiter.Take(netip.MustParseAddr(c.ip)); (err == nil) != c.allowed {
			t.Errorf("%s: %v", c.ip, err)
		}
	}
}
