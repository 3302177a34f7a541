package httpkit

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/netip"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/limit"
)

// This file keeps one address's bodies, and one player's work, from using up what all
// share. The manual lists each limit in docs/limits.md.

const (
	// Past this many bodies on their way from one address, a further one must arrive within hurry.
	maxBodiesPerAddress = 256
	hurry               = 250 * time.Millisecond

	maxUploads   = 4 // of all players together, and as many again of admins
	turnPatience = 5 * time.Second
)

// shares counts what each address and each player has in progress.
type shares struct {
	byAddress bool // false where the rate limit is off
	bodies    limit.Gauge[netip.Addr]

	reads, ownUploads *limit.Turns[identity.UUID]
	uploads           *limit.Turns[bool] // by whether an admin sends it
}

func newShares(byAddress bool) *shares {
	return &shares{
		byAddress: byAddress,
		reads:     limit.NewTurns[identity.UUID](2, 256), ownUploads: limit.NewTurns[identity.UUID](1, 4),
		uploads: limit.NewTurns[bool](maxUploads, 64),
	}
}

// receive waits for a small body. Only then may the request take a place that others share.
func (rt *Router) receive(w http.ResponseWriter, r *http.Request, next Handler) error {
	if r.ContentLength == 0 && isStream(r) { // HTTP/2 can announce no body, and still never end it
		received := *r
		received.Body = http.NoBody
		return next(w, &received)
	}
	if r.ContentLength == 0 || r.ContentLength > SmallBody {
		return next(w, r)
	}
	s, from := rt.shares, identity.Network(rt.proxies.clientAddress(r))
	crowded := s.bodies.Add(from, 1) > maxBodiesPerAddress && s.byAddress
	if crowded {
		StopWaiting(w)
	}
	start, err := io.ReadAll(io.LimitReader(r.Body, SmallBody+1))
	s.bodies.Add(from, -1)
	r.Trailer = nil // no route reads them, and on HTTP/1.1 they can come unannounced
	switch {
	case err != nil && crowded:
		hangUp(w, r)
		return errCrowding()
	case err != nil:
		return errBrokenBody()
	}
	received := *r
	if received.Body = io.NopCloser(io.MultiReader(bytes.NewReader(start), r.Body)); len(start) <= SmallBody {
		received.ContentLength = int64(len(start))
	}
	return next(w, &received)
}

// StopWaiting leaves the rest of a request's body only a moment to arrive.
func StopWaiting(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(hurry)) // fails only if the client has left
}

// hangUp closes the connection after the answer, and waits for no body.
func hangUp(w http.ResponseWriter, r *http.Request) {
	CloseAfterAnswer(w, r)
	StopWaiting(w)
}

// hasLargeBody reports whether a request that was received still has a body on its way.
func hasLargeBody(r *http.Request) bool { return r.ContentLength < 0 || r.ContentLength > SmallBody }

// InTurn runs a signed-in player's request once it is their turn to read, or to
// upload. Other requests run at once, since the store queues their writes.
func (rt *Router) InTurn(w http.ResponseWriter, r *http.Request, by identity.Actor, takesUploads bool, work func() error) error {
	switch {
	case r.Method == http.MethodGet || r.Method == http.MethodHead:
		return inTurn(r.Context(), rt.shares.reads, by.ID, work)
	case !takesUploads || !hasLargeBody(r):
		return work()
	}
	CloseAfterAnswer(w, r) // or a refusal would wait for the rest of the body
	return inTurn(r.Context(), rt.shares.ownUploads, by.ID, func() error {
		return inTurn(r.Context(), rt.shares.uploads, by.Admin, work)
	})
}

func inTurn[K comparable](ctx context.Context, turns *limit.Turns[K], key K, work func() error) error {
	ctx, cancel := context.WithTimeout(ctx, turnPatience)
	defer cancel()
	done, err := turns.Take(ctx, key)
	if err != nil {
		return err
	}
	defer done()
	return work()
}
