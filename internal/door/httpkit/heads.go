package httpkit

import (
	"context"
	"sync"
	"time"
)

// This file limits the headers that are still arriving. Parsed, they can take twenty
// times their size, so an address may have only a few large ones on their way.

const (
	smallHead     = 4 << 10
	maxLargeHeads = 16 // of one address
	// An address with more connections than this keeps none open that may hold a large head unseen.
	manyConnections = 256
)

// arrivingHead is what a connection has received while no handler was at work on it.
type arrivingHead struct {
	mu       sync.Mutex
	handlers int
	size     int
	received int    // since the connection was idle, with or without a handler
	endTurn  func() // set while a large head has its turn
}

// Read holds back the rest of a large head until it is that connection's turn.
func (c *countedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if !c.head.growsLarge(n) {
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

// growsLarge adds bytes that have arrived, and reports whether they need a turn.
func (h *arrivingHead) growsLarge(n int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.received += n
	if h.handlers > 0 {
		return false
	}
	h.size += n
	return h.size > smallHead && h.endTurn == nil
}

// hold keeps a turn, unless a handler has taken the head over in the meantime.
func (h *arrivingHead) hold(endTurn func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.size <= smallHead {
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

// awaitNextHead is for a connection that has become idle. On HTTP/1.1, the start of its next
// head can have come in one TLS record with the last request, and is then parsed with no Read.
func (c *countedConn) awaitNextHead() {
	c.head.forget() // what has come since the handler ended was the rest of its body
	received := c.head.takeReceived()
	if received > smallHead && !c.multiplexed && c.shares.open.Of(c.from) > manyConnections {
		_ = c.Close() // any idle connection may be closed
	}
}

func (h *arrivingHead) takeReceived() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	received := h.received
	h.received = 0
	return received
}
