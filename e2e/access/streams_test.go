package access

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"

	. "irondoor/e2e/rig"
)

const (
	userHeader   = "X-Auth-Request-User"
	groupsHeader = "X-Auth-Request-Groups"
)

// streamWays are the ways in that stay open. Each credential that passes holds each of them, at each replica.
var streamWays = []struct {
	name   string
	header http.Header
	status int
}{
	{"an event stream", http.Header{"Accept": {"text/event-stream"}}, http.StatusOK},
	{"a WebSocket", http.Header{"Connection": {"Upgrade"}, "Upgrade": {"websocket"}}, http.StatusSwitchingProtocols},
}

// newUpstream is a site that says whom it was told of, and never ends a stream itself.
func newUpstream(t *testing.T) string {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set(userHeader, r.Header.Get(userHeader))
		w.Header().Set(groupsHeader, r.Header.Get(groupsHeader))
		switch {
		case r.Header.Get("Upgrade") != "":
			holdSocket(w)
		case r.URL.Path == "/stream":
			w.Header().Set("Content-Type", "text/event-stream")
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
		}
	}))
	t.Cleanup(func() {
		upstream.CloseClientConnections()
		upstream.Close()
	})
	return upstream.URL
}

func holdSocket(w http.ResponseWriter) {
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer conn.Close()
	_, _ = io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
	_, _ = io.Copy(io.Discard, conn)
}

type streamKey struct {
	way, session, replica int
	slug                  string
}

type stream struct {
	credential credential
	name       string
	groups     map[string]bool // as the site was told them
	cut        atomic.Bool
	close      func()
}

func (r *run) mayStay(key streamKey, s *stream) bool {
	for group, told := range s.groups {
		if told && !r.model.groupsOf(s.credential.player)[group] {
			return false
		}
	}
	return wantAtGate(r, &s.credential, key.slug).status == http.StatusOK
}

// streamsAreCut forgets the streams that had to end and have, and names one that has not.
func (r *run) streamsAreCut() error {
	for key, s := range r.streams {
		if r.mayStay(key, s) {
			continue
		}
		if !s.cut.Load() {
			return fmt.Errorf("%s is still open", s.name)
		}
		r.closeStream(key)
	}
	return nil
}

// keepStreams checks that no other stream was cut, and opens those that are missing.
func (r *run) keepStreams() {
	for _, s := range r.streams {
		if s.cut.Load() {
			r.T.Fatalf("%s was cut, though the player may stay", s.name)
		}
	}
	for _, c := range r.credentials {
		for _, slug := range c.sites() {
			if slices.Contains(atGate, c.kind) && wantAtGate(r, &c, slug).status == http.StatusOK {
				r.openStreams(c, slug)
			}
		}
	}
}

func (r *run) openStreams(c credential, slug string) {
	for way := range streamWays {
		for replica := range r.servers {
			key := streamKey{way, c.session, replica, slug}
			if r.streams[key] == nil {
				r.streams[key] = r.openStream(c, key)
			}
		}
	}
}

func (r *run) openStream(c credential, key streamKey) *stream {
	way := streamWays[key.way]
	s := &stream{credential: c, name: fmt.Sprintf("%s of %v, at %q of replica %d,", way.name, c, key.slug, key.replica)}
	s.groups = r.model.groupsOf(c.player)
	ctx, cancel := context.WithCancel(r.T.Context())
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.servers[key.replica].URL+"/stream", nil)
	Check(r.T, err)
	request.Host, request.Header = hostOf(key.slug), c.shownBy(Client{Header: way.header}).Header
	response, err := r.client.HTTP.Transport.RoundTrip(request)
	Check(r.T, err)
	s.close = func() {
		cancel()
		_ = response.Body.Close()
	}
	if response.StatusCode != way.status {
		s.close()
		r.T.Fatalf("%s was answered with %d, want %d", s.name, response.StatusCode, way.status)
	}
	go func() {
		_, _ = io.Copy(io.Discard, response.Body) // any end is a cut
		s.cut.Store(true)
	}()
	return s
}

func (r *run) closeStream(key streamKey) {
	r.streams[key].close()
	delete(r.streams, key)
}

// hangUp closes all of the test's connections. The next comparison opens the streams again.
func (r *run) hangUp() {
	for key := range r.streams {
		r.closeStream(key)
	}
	r.client.HTTP.CloseIdleConnections()
}
