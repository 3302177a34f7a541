package httpkit

import (
	"errors"
	"net/http"
	"net/netip"
	"sync/atomic"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/limit"
)

// This file counts every request, whatever its host and protocol, until its answer is out.

// How long a client has to begin its next request, to send its headers, and to take an answer of Irondoor's own.
const (
	IdlePatience   = 2 * time.Minute
	HeadPatience   = 10 * time.Second
	AnswerPatience = 45 * time.Second
)

const (
	maxRequests           = 10_000
	maxRequestsPerAddress = 1024

	// While an address has more than either, its refused credentials wait for their answer.
	manyRequests    = 128
	manyConnections = 512
	refusalPause    = 500 * time.Millisecond
)

// Front takes all of a listener's requests.
type Front interface {
	http.Handler
	// Refuse answers with an error, in the format of the door that the request is for.
	Refuse(http.ResponseWriter, *http.Request, error)
}

// requestShares counts the requests in progress.
type requestShares struct {
	all       atomic.Int64
	ofAddress limit.Gauge[netip.Addr]
	warnings  limit.Warnings
}

// LimitRequests puts a front under the limits on requests in progress.
func (rt *Router) LimitRequests(front Front) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn := connectionOf(r)
		if conn.refused.Load() { // net/http still starts the stream for which it was closed
			return
		}
		from := identity.Network(rt.proxies.clientAddress(r))
		weight := conn.weigh(r)
		if err := rt.enter(from, weight); err != nil {
			CloseAfterAnswer(w, r) // on HTTP/2, that stops further streams
			rt.RefuseCrowd(w, r, front, err)
			return
		}
		conn.head.addHandlers(1)
		defer conn.head.addHandlers(-1)
		conn.head.forget() // it is counted here from now on
		defer rt.leaveOnceAnswered(conn, from, weight)
		front.ServeHTTP(w, r)
		// An HTTP/2 stream would otherwise stay, uncounted, for as long as its client reads nothing.
		if conn.multiplexed && r.Method != http.MethodHead {
			_ = http.NewResponseController(w).Flush() // fails only if the client has left
		}
	})
}

// leaveOnceAnswered is for the end of a handler. On HTTP/1.1, net/http keeps the request
// until it has read the body and sent the answer, and then reports the connection as idle.
func (rt *Router) leaveOnceAnswered(conn *countedConn, from netip.Addr, weight int) {
	if conn.multiplexed || conn.hijacked {
		rt.leave(from, weight)
		return
	}
	conn.whenIdle = func() { rt.leave(from, weight) }
}

// enter counts a request, unless it is one too many. One that its address may not
// send is never counted among everyone's.
func (rt *Router) enter(from netip.Addr, weight int) error {
	if err := rt.enterAtAddress(from, weight); err != nil {
		return err
	}
	all := rt.requests.all.Add(int64(weight))
	if all > maxRequests {
		rt.leave(from, weight)
		return errOverloaded()
	}
	return nil
}

func (rt *Router) enterAtAddress(from netip.Addr, weight int) error {
	if !rt.shares.byAddress {
		return nil
	}
	s := &rt.requests
	ofAddress := s.ofAddress.Add(from, weight)
	if ofAddress <= maxRequestsPerAddress {
		return nil
	}
	s.ofAddress.Add(from, -weight)
	if s.warnings.Due(from, time.Now()) {
		return errCrowding().Because(errors.New("one address has too many requests in progress; " + limit.SharedAddressHint))
	}
	return errCrowding()
}

func (rt *Router) leave(from netip.Addr, weight int) {
	if rt.shares.byAddress {
		rt.requests.ofAddress.Add(from, -weight)
	}
	rt.requests.all.Add(int64(-weight))
}

// SlowDownGuessing holds back the refusal of a token or cookie while its address has many requests
// or connections. Each costs a signature or a read, so a flood of them would otherwise take all of the processor.
func (rt *Router) SlowDownGuessing(r *http.Request, e *identity.Error) {
	if e.Kind != identity.Unproven {
		return
	}
	from := identity.Network(rt.proxies.clientAddress(r))
	// While the processor is busy, requests wait on their connections, and are not yet in progress.
	isFlooding := rt.requests.ofAddress.Of(from) > manyRequests || rt.connections.open.Of(from) > manyConnections
	if !isFlooding {
		return
	}
	select {
	case <-time.After(refusalPause):
	case <-r.Context().Done():
	}
}

// RefuseCrowd refuses a request that is one too many, so that nothing of it stays. On
// HTTP/2 that answer has no body, because a client can hold up a body by not reading.
func (rt *Router) RefuseCrowd(w http.ResponseWriter, r *http.Request, front Front, err error) {
	if !isStream(r) {
		hangUp(w, r)
		front.Refuse(w, r, err)
		return
	}
	e := rt.Report(r, err)
	rt.crossOrigin(w, r, nil) // or a script would see no status
	SetRetryAfter(w, e)
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(Status(e.Kind))
}

func errCrowding() *identity.Error {
	return identity.Errorf(identity.Throttled, "too_many_requests",
		"Your address has too many requests in progress at once. Wait for their answers, then try again.").After(time.Second)
}

func errOverloaded() error {
	return identity.Errorf(identity.Unavailable, "overloaded", "The server has too much to do. Try again shortly.").After(2 * time.Second)
}
