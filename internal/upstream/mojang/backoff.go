package mojang

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"irondoor/internal/upstream"
)

const (
	longestBackoff = 2 * time.Minute
	probeGap       = time.Second
)

// ErrBackingOff is the cause of a call that was not sent, because Mojang has asked for a pause.
var ErrBackingOff = errors.New("the call was held back, since Mojang answered 429: this host is being throttled")

// heldBack is ErrBackingOff with the time that is left of the pause.
type heldBack struct{ wait time.Duration }

func (heldBack) Error() string { return ErrBackingOff.Error() }
func (heldBack) Unwrap() error { return ErrBackingOff }

// backoff keeps calls from a server that has answered 429, but for one probe a second.
type backoff struct {
	mu        sync.Mutex
	until     time.Time
	nextProbe time.Time
}

func (b *backoff) remaining(now time.Time) time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.until.Sub(now)
}

// admit lets a call through or holds it back, and reports whether it is a probe.
func (b *backoff) admit(now time.Time) (probe bool, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case !now.Before(b.until):
		return false, nil
	case now.Before(b.nextProbe):
		return false, heldBack{b.until.Sub(now)}
	}
	b.nextProbe = now.Add(probeGap)
	return true, nil
}

// record learns from a reply. Only a probe ends the pause, since any other call
// was sent before it began.
func (b *backoff) record(reply upstream.Reply, probe bool, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case reply.Status == http.StatusTooManyRequests:
		b.until = now.Add(min(reply.RetryAfterFrom(now), longestBackoff))
	case probe && reply.Status < http.StatusInternalServerError && !reply.IsHTML():
		b.until = time.Time{}
	}
}

// get calls the server that b stands for.
func (c *Client) get(ctx context.Context, b *backoff, url string) (upstream.Reply, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return upstream.Reply{}, err
	}
	return c.send(b, req)
}

func (c *Client) send(b *backoff, req *http.Request) (upstream.Reply, error) {
	if c.yieldsTo != nil {
		if wait := c.yieldsTo.remaining(c.Now()); wait > 0 {
			return upstream.Reply{}, heldBack{wait}
		}
	}
	probe, err := b.admit(c.Now())
	if err != nil {
		return upstream.Reply{}, err
	}
	reply, err := c.http.Do(req)
	if err == nil {
		b.record(reply, probe, c.Now())
	}
	return reply, err
}
