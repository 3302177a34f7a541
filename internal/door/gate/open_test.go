package gate

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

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

// stalledWriter is an answer whose connection takes no orders until it is let go.
type stalledWriter struct {
	http.ResponseWriter
	letGo <-chan struct{}
}

func (w stalledWriter) SetWriteDeadline(time.Time) error {
	<-w.letGo
	return nil
}

func TestAStalledCutHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		letGo := make(chan struct{})
		defer close(letGo)
		var cancelled atomic.Int32
		g := &Gate{open: openRequests{all: map[*openRequest]struct{}{}}}
		for range 3 {
			o := &openRequest{request: request{w: stalledWriter{letGo: letGo}}, cancel: func() { cancelled.Add(1) }}
			g.open.all[o] = struct{}{}
		}
		go g.cutAll()
		synctest.Wait()
		if got := cancelled.Load(); got != 3 {
			t.Errorf("%d of 3 requests were cancelled", got)
		}
	})
}
