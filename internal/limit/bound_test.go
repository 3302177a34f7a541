package limit

import (
	"net/netip"
	"testing"
	"time"
)

func TestLimiterRemembersABoundedNumberOfAddresses(t *testing.T) {
	limiter, ip := New(1, time.Hour), netip.MustParseAddr("10.0.0.0")
	for range maxLimitedNetworks + 1000 {
		ip = ip.Next()
		if err := limiter.Take(ip); err != nil {
			t.Fatalf("the first request of %s: %v", ip, err)
		}
	}
	limiter.buckets.CleanUp()
	if size := limiter.buckets.EstimatedSize(); size > maxLimitedNetworks {
		t.Errorf("it remembers %d addresses, want at most %d", size, maxLimitedNetworks)
	}
}
