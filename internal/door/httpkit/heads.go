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
	smallHead     = 4 << 10
	maxLargeHeads = 16 // of one address
)

// arrivingHead is what a connection has received while no handler was at work on it.
type arrivingHead struct {
	mu       sync.Mutex
	handlers int
	size     int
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

// headOf returns nil for a request whose connection is not counted.
func headOf(r *http.Request) *arrivingHead {
	c, _ := r.Context().Value(connectionKey{}).(*countedConn)
	if c == nil {
		return nil
	}
	return &c.head
}
