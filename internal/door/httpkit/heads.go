package httpkit

import (
	"context"
	"net/http"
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
	// On an address with more connections than this, what has come ahead of its request needs a turn too.
	manyConnections = 32
	tlsRecord       = 16 << 10
)

// Read holds back the rest of a large head until it is that connection's turn.
func (c *countedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.exempt || !c.head.growsPast(c.smallHead(), n) {
		return n, err
	}
	if refusal := c.awaitTurn(); refusal != nil {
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

// awaitTurn also starts a large head's time limit, which HTTP/2 and an idle connection lack.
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

// isOneOfMany reports whether a connection speaks HTTP/1.1 from an address that has many.
func (c *countedConn) isOneOfMany() bool {
	return !c.exempt && !c.multiplexed && c.shares.open.Of(c.from) > manyConnections
}

// CloseAfterLargeBody ends one of many connections after a body whose bytes could not be told from a further head.
func CloseAfterLargeBody(w http.ResponseWriter, r *http.Request) {
	if hasLargeBody(r) && connectionOf(r).isOneOfMany() {
		CloseAfterAnswer(w, r)
	}
}

// awaitNextHead is for a connection that has become idle. On HTTP/1.1, the start of its next
// head can have come in one TLS record with the last request, and is then parsed with no Read.
func (c *countedConn) awaitNextHead() {
	unclaimed := c.head.becomeIdle()
	if unclaimed <= smallHead || !c.isOneOfMany() {
		return
	}
	c.head.beginWith(int(min(unclaimed, tlsRecord)))
	if err := c.awaitTurn(); err != nil {
		_ = c.Close() // any idle connection may be closed
	}
}

// arrivingHead is what a connection has received while no handler was at work on it.
type arrivingHead struct {
	mu       sync.Mutex
	handlers int
	size     int
	endTurn  func() // set while a large head has its turn

	// unclaimed is what has come since the buffers were last empty, less the requests that handlers have seen.
	unclaimed int64
	idle      bool // so a Read shows that the buffers hold no request
}

// growsPast adds bytes that have arrived, and reports whether they need a turn.
func (h *arrivingHead) growsPast(small, n int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.idle {
		h.idle, h.unclaimed = false, 0
	}
	h.unclaimed += int64(n)
	if h.handlers > 0 {
		return false
	}
	h.size += n
	return h.size > small && h.endTurn == nil
}

// beginWith is for a head whose start may be in the buffers. That stays unclaimed, since its request will claim it.
func (h *arrivingHead) beginWith(size int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.size, h.idle = size, false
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

// beginHandler takes the head over for a request of at least so many bytes, with its body.
func (h *arrivingHead) beginHandler(claimed int64) {
	h.mu.Lock()
	h.handlers++
	h.unclaimed -= claimed
	h.idle = false
	h.mu.Unlock()
	h.forget()
}

func (h *arrivingHead) endHandler() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.handlers--
}

// becomeIdle returns how many bytes no request has claimed.
func (h *arrivingHead) becomeIdle() int64 {
	h.forget() // what has come since the handler ended was the rest of its body
	h.mu.Lock()
	defer h.mu.Unlock()
	h.idle = true
	return h.unclaimed
}
