package httpkit

import (
	"context"
	"net"
	"sync"
	"time"
)

// This file limits the headers that are still arriving. Parsed, they can take twenty
// times their size, so an address may have only a few large ones on their way.

const (
	smallHead = 1 << 10
	// An HTTP/2 connection also receives frames while it is idle.
	smallMultiplexedHead = 4 << 10

	maxLargeHeads = 8 // of one address, on HTTP/1.1
	// Each that waits for its turn holds TLS's buffers, of about 50 KiB.
	maxWaitingHeads = 256
)

// Read holds back the rest of a large head until it is that connection's turn.
func (c *countedConn) Read(p []byte) (int, error) {
	if c.refused.Load() { // TLS would still hand out what it holds, and the head would be served with a gap
		return 0, net.ErrClosed
	}
	n, err := c.Conn.Read(p)
	isLarge := c.head.growsPast(c.smallHead(), n) // an exempt connection's head counts toward its weight too
	if c.exempt || !isLarge {
		return n, err
	}
	if refusal := c.awaitTurn(); refusal != nil {
		c.refused.Store(true)
		_ = c.Close() // or net/http would call the request malformed
		return 0, refusal
	}
	return n, err
}

func (c *countedConn) smallHead() int {
	if c.multiplexed {
		return smallMultiplexedHead
	}
	return smallHead
}

// awaitTurn also starts a large head's time limit, which HTTP/2 lacks.
func (c *countedConn) awaitTurn() error {
	done, err := c.takeTurn()
	if err != nil {
		return err
	}
	late := time.AfterFunc(HeadPatience, func() { _ = c.Close() })
	c.head.hold(func() {
		late.Stop()
		done()
	})
	return nil
}

func (c *countedConn) takeTurn() (done func(), err error) {
	if c.multiplexed { // of which an address has few
		return func() {}, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), HeadPatience)
	defer cancel()
	return c.shares.largeHeads.Take(ctx, c.from)
}

// arrivingHead is what a connection has received while no handler was at work on it.
type arrivingHead struct {
	mu       sync.Mutex
	handlers int
	size     int
	endTurn  func() // set while a large head has its turn
}

// growsPast adds bytes that have arrived, and reports whether they need a turn.
func (h *arrivingHead) growsPast(small, n int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.handlers > 0 {
		return false
	}
	h.size += n
	return h.size > small && h.endTurn == nil
}

func (h *arrivingHead) arrived() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.size
}

// hold keeps a turn, unless the head has been forgotten in the meantime.
func (h *arrivingHead) hold(endTurn func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.size == 0 {
		endTurn()
		return
	}
	h.endTurn = endTurn
}

// forget is for a head that has arrived, or never will.
func (h *arrivingHead) forget() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.size = 0
	if h.endTurn != nil {
		h.endTurn()
		h.endTurn = nil
	}
}

func (h *arrivingHead) addHandlers(n int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.handlers += n
}
