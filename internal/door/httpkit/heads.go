package httpkit

import (
	"context"
	"sync"
	"time"
)

// This file limits the headers that are still arriving. Parsed, they can take twenty
// times their size, so an address may have only a few large ones on their way.

const (
	smallHead = 1 << 10
	// An address has few HTTP/2 connections, and they also receive frames while they are idle.
	smallMultiplexedHead = 4 << 10

	maxLargeHeads = 8 // of one address
	// An address with more connections than this keeps none open that may hold a large head unseen.
	manyConnections = 32
)

// arrivingHead is what a connection has received while no handler was at work on it.
type arrivingHead struct {
	mu       sync.Mutex
	handlers int
	size     int
	// unclaimed is what has come since the connection was idle, less the requests that handlers have seen.
	unclaimed int64
	endTurn   func() // set while a large head has its turn
}

// Read holds back the rest of a large head until it is that connection's turn.
func (c *countedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.exempt || !c.head.growsPast(c.smallHead(), n) {
		return n, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), HeadPatience)
	defer cancel()
	done, refusal := c.shares.largeHeads.Take(ctx, c.from)
	if refusal != nil {
		return 0, refusal
	}
	// HTTP/2 has no time limit of its own for headers.
	late := time.AfterFunc(HeadPatience, func() { _ = c.Close() })
	c.head.hold(func() {
		late.Stop()
		done()
	})
	return n, err
}

func (c *countedConn) smallHead() int {
	if c.multiplexed {
		return smallMultiplexedHead
	}
	return smallHead
}

// growsPast adds bytes that have arrived, and reports whether they need a turn.
func (h *arrivingHead) growsPast(small, n int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.unclaimed += int64(n)
	if h.handlers > 0 {
		return false
	}
	h.size += n
	return h.size > small && h.endTurn == nil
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

func (h *arrivingHead) arrived() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.size
}

// forget is for a head that has arrived, or never will.
func (h *arrivingHead) forget() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.endTurn != nil {
		h.endTurn()
		h.endTurn = nil
	}
	h.size = 0
}

// beginHandler takes the head over for a request of at least so many bytes, with its body.
func (h *arrivingHead) beginHandler(claimed int64) {
	h.mu.Lock()
	h.handlers++
	h.unclaimed -= claimed
	h.mu.Unlock()
	h.forget()
}

func (h *arrivingHead) endHandler() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.handlers--
}

// restart forgets all that has arrived, and returns how much of it no request has claimed.
func (h *arrivingHead) restart() int64 {
	h.forget()
	h.mu.Lock()
	defer h.mu.Unlock()
	unclaimed := h.unclaimed
	h.unclaimed = 0
	return unclaimed
}

// awaitNextHead is for a connection that has become idle. On HTTP/1.1, the start of its next
// head can have come in one TLS record with the last request, and is then parsed with no Read.
func (c *countedConn) awaitNextHead() {
	unclaimed := c.head.restart()
	if c.multiplexed || unclaimed <= smallHead {
		return
	}
	if c.shares.open.Of(c.from) > manyConnections {
		_ = c.Close() // any idle connection may be closed
	}
}
