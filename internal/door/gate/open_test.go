package gate

import (
	"fmt"
	"testing"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/session"
)

func TestOpenRequestsHaveLimits(t *testing.T) {
	var open openRequests
	var last *openRequest
	// fill opens a request that counts as two for each of many players, and returns how many were taken.
	fill := func(site *siteState) (taken int) {
		for n := range 5000 {
			player := identity.Profile{ID: identity.UUID(fmt.Sprint(n))}
			o := &openRequest{request: request{state: site}, weight: 2, visitor: &registry.Visitor{Caller: &session.Caller{Player: player}}}
			err := open.add(o, true)
			if err == nil {
				taken, last = taken+1, o
			} else if !identity.Is(err, identity.Unavailable) {
				t.Fatal(err)
			}
		}
		return taken
	}
	for n, want := range []int{2000, 2000, 0} {
		if got := fill(new(siteState)); got != want {
			t.Errorf("site %d took %d requests, want %d", n+1, got, want)
		}
	}
	open.remove(last)
	if got := fill(new(siteState)); got != 1 {
		t.Errorf("after one request had ended, %d were taken", got)
	}
}
