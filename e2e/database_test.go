package e2e

import (
	"io"
	"net"
	"net/http"
	"net/url"
	"sync"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/testdb"
)

// cable is a TCP relay that a test can unplug.
type cable struct {
	address string
	mu      sync.Mutex
	cut     bool
	conns   []net.Conn
}

func newCable(t *testing.T, target string) *cable {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	c := &cable{address: listener.Addr().String()}
	t.Cleanup(func() {
		_ = listener.Close()
		c.setCut(true)
	})
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			c.relay(near, target)
		}
	}()
	return c
}

func (c *cable) relay(near net.Conn, target string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cut {
		_ = near.Close()
		return
	}
	far, err := net.Dial("tcp", target)
	if err != nil {
		_ = near.Close()
		return
	}
	c.conns = append(c.conns, near, far)
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		_ = to.Close()
	}
	go pipe(near, far)
	go pipe(far, near)
}

func (c *cable) setCut(cut bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cut = cut
	for _, conn := range c.conns {
		_ = conn.Close()
	}
	c.conns = nil
}

func TestServerCutOffFromTheDatabase(t *testing.T) {
	t.Parallel()
	w := worldOn(t, testdb.Postgres(t))
	dsn, err := url.Parse(w.dsn)
	check(t, err)
	cable := newCable(t, dsn.Host)
	dsn.Host = cable.address
	healthy, s := w.start(), w.start(func(s *config.Settings) { s.Database = dsn.String() })

	kept, ended, p := s.login("Steve"), s.login("Steve"), s.prove("Alex")
	s.checkToken(kept).ok()
	s.checkToken(ended).ok()
	s.get("/readyz").ok()

	cable.setCut(true)
	healthy.logout(ended).is(204)
	s.get("/healthz").ok()
	s.get("/readyz").refused(503, "unavailable")
	s.verify(p).refused(503, "unavailable")
	s.logout(kept).refused(503, "unavailable")
	eventually(t, "the server stops vouching for tokens", func() bool { return s.checkToken(ended).status != http.StatusOK })
	s.checkToken(ended).refused(503, "unavailable")
	s.checkToken(kept).refused(503, "unavailable")

	cable.setCut(false)
	eventually(t, "the server recovers", func() bool { return s.checkToken(kept).status == http.StatusOK })
	s.awaitRefusal(ended)
	s.verify(p).ok()
	if password, ok := dsn.User.Password(); ok {
		equal(t, "the number of log lines with the password", s.log.count(":"+password+"@"), 0)
	}
}

func TestNewPublicURLEndsEveryToken(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		before := w.start()
		token, p := before.login("Steve"), before.prove("Alex")
		before.stop()

		w.publicURL = "https://moved.example.test"
		after := w.start()
		after.checkToken(token).refused(401, "invalid_token")
		after.verify(p).refused(401, "invalid_join_token")
		after.checkToken(after.login("Steve")).ok()
	})
}
