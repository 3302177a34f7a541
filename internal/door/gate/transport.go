package gate

import (
	"errors"
	"net"
	"net/http"
	"sync"
	"time"

	"irondoor/internal/upstream"
)

// transports carries requests to the sites' upstreams. Each pinned certificate has
// connections of its own, so that no site uses one that another's rule has let through.
type transports struct {
	byFingerprint sync.Map // of *transport; only the shell can add a key
}

type transport struct {
	shared  *http.Transport // keeps its connections for later requests
	oneShot *http.Transport // closes each after its answer
}

func newTransport(fingerprint string) *transport {
	shared := &http.Transport{
		DialContext:            (&net.Dialer{Timeout: 5 * time.Second}).DialContext,
		TLSClientConfig:        upstream.PinnedTLS(fingerprint),
		TLSHandshakeTimeout:    5 * time.Second,
		ResponseHeaderTimeout:  2 * time.Minute,
		ExpectContinueTimeout:  time.Second,
		MaxIdleConnsPerHost:    128,
		IdleConnTimeout:        4 * time.Second, // Dynmap closes an idle one after 5 s, which could meet a POST on its way
		MaxResponseHeaderBytes: 64 << 10,
		ReadBufferSize:         bufferSize, // so that a small tile comes in one read, and leaves in one frame
		DisableCompression:     true,
	}
	oneShot := shared.Clone()
	oneShot.DisableKeepAlives = true
	return &transport{shared, oneShot}
}

func (t *transports) of(fingerprint string) *transport {
	found, known := t.byFingerprint.Load(fingerprint)
	if !known {
		found, _ = t.byFingerprint.LoadOrStore(fingerprint, newTransport(fingerprint))
	}
	return found.(*transport)
}

// RoundTrip copes with servers that send a body where none belongs, which the connection's
// next request would take for its answer. BlueMap does so after a HEAD. A server that leaves a
// request's body unread would take that for a request which nobody has checked.
func (t *transports) RoundTrip(r *http.Request) (*http.Response, error) {
	carrier := t.of(openRequestOf(r).site.UpstreamFingerprint)
	if r.Method == http.MethodHead || r.Body != nil {
		return carrier.oneShot.RoundTrip(r)
	}
	res, err := carrier.shared.RoundTrip(r)
	if err != nil && mayRepeat(r, err) {
		return carrier.oneShot.RoundTrip(r)
	}
	return res, err
}

// mayRepeat reports whether a second try does no harm, and does not double a long wait.
func mayRepeat(r *http.Request, failure error) bool {
	if timed, ok := errors.AsType[net.Error](failure); ok && timed.Timeout() {
		return false
	}
	return r.Method == http.MethodGet && r.Body == nil && r.Context().Err() == nil
}

func (t *transports) closeIdle() {
	for _, found := range t.byFingerprint.Range {
		found.(*transport).shared.CloseIdleConnections()
	}
}
