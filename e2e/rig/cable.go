package rig

import (
	"bytes"
	"net"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"

	"irondoor/internal/config"
)

// Damage is what is wrong with a cable.
type Damage int

const (
	Intact    Damage = iota
	Reset            // connections are closed
	BlackHole        // nothing arrives, and neither end is told
)

// Cable is a relay between one replica and PostgreSQL.
type Cable struct {
	DSN string // of the world's database, through the cable

	mu      sync.Mutex
	target  string
	damage  Damage
	strands []*strand
	trap    []byte
}

// strand is one connection. Once lost it stays so, as when a firewall forgets it.
type strand struct {
	near, far net.Conn
	lost      atomic.Bool
	marked    bool // the trap's text has passed
}

func (s *strand) close() { _, _ = s.near.Close(), s.far.Close() }

func NewCable(w *World) *Cable {
	dsn, err := url.Parse(w.DSN)
	Check(w.T, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(w.T, err)
	target := dsn.Host
	dsn.Host, dsn.RawQuery = listener.Addr().String(), "sslmode=disable" // so that the trap can read
	c := &Cable{DSN: dsn.String(), target: target}
	w.T.Cleanup(func() {
		_ = listener.Close()
		c.Set(Reset)
	})
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			c.relay(near)
		}
	}()
	return c
}

func (c *Cable) relay(near net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	far, err := net.Dial("tcp", c.target)
	if err != nil {
		_ = near.Close()
		return
	}
	s := &strand{near: near, far: far}
	c.strands = append(c.strands, s)
	c.harm(s)
	go c.carry(s, near, far)
	go c.carry(s, far, near)
}

func (c *Cable) carry(s *strand, from, to net.Conn) {
	for buffer := make([]byte, 16<<10); ; {
		n, err := from.Read(buffer)
		if from == s.near && c.springs(s, buffer[:n]) {
			c.Set(BlackHole)
		}
		if !s.lost.Load() {
			if _, failed := to.Write(buffer[:n]); failed != nil || err != nil {
				s.close()
			}
		}
		if err != nil {
			return
		}
	}
}

func (c *Cable) Set(d Damage) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.damage = d
	for _, s := range c.strands {
		c.harm(s)
	}
}

// Cut closes the open connections, and lets new ones through.
func (c *Cable) Cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.strands {
		s.close()
	}
}

// LeadTo sends new connections to another server, as a change of address does.
func (c *Cable) LeadTo(t *testing.T, dsn string) {
	server, err := url.Parse(dsn)
	Check(t, err)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.target = server.Host
}

func (c *Cable) harm(s *strand) {
	if c.damage == Reset {
		s.close()
	}
	if c.damage == BlackHole {
		s.lost.Store(true)
	}
}

// SwallowCommitAfter makes the cable a black hole just as a transaction that has
// sent this text commits, and so holds all its locks.
func (c *Cable) SwallowCommitAfter(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.trap = []byte(text)
}

func (c *Cable) springs(s *strand, sent []byte) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.trap == nil {
		return false
	}
	s.marked = s.marked || bytes.Contains(sent, c.trap)
	if !s.marked || !bytes.Contains(bytes.ToLower(sent), []byte("commit\x00")) {
		return false
	}
	c.trap = nil
	return true
}

func (c *Cable) Is(d Damage) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.damage == d
}

func (c *Cable) Plug(s *config.Settings) { s.Database = c.DSN }

// PastOutage repeats a request for as long as the answer is 503.
func PastOutage(t *testing.T, request func() Reply) (r Reply) {
	t.Helper()
	Eventually(t, "the answer is no longer 503", func() bool {
		r = request()
		return r.Status != http.StatusServiceUnavailable
	})
	return r
}

func (c Client) LoginOnceRecovered(name string) string {
	c.T.Helper()
	return Decode[Grant](PastOutage(c.T, func() Reply { return c.Verify(c.Prove(name)) }).Ok()).AccessToken
}
