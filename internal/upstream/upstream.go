// Package upstream makes the HTTP calls to Mojang, Microsoft and apps, with bounded
// time, size and concurrency. Call [New], then [Client.Do].
package upstream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	// Patience is how long one step of a sign-in may wait for an upstream in all.
	Patience = 8 * time.Second

	maxReply       = 256 << 10
	maxConnections = 128
	// Calls past this many fail at once, so a hanging upstream cannot pile them up.
	maxInFlight = 512
)

// Client calls one upstream, over connections that it reuses.
type Client struct {
	// Observe, if set before the first call, hears of each one. The status is 0
	// where there was no usable answer.
	Observe func(status int, took time.Duration)

	transport *http.Transport
	slots     chan struct{}
}

// New returns a Client.
func New() *Client {
	return &Client{
		slots: make(chan struct{}, maxInFlight),
		transport: &http.Transport{
			Proxy:                  http.ProxyFromEnvironment,
			DialContext:            (&net.Dialer{Timeout: 5 * time.Second}).DialContext,
			TLSHandshakeTimeout:    5 * time.Second,
			ForceAttemptHTTP2:      true,
			HTTP2:                  &http.HTTP2Config{SendPingTimeout: 15 * time.Second, PingTimeout: 5 * time.Second},
			MaxConnsPerHost:        maxConnections,
			MaxIdleConnsPerHost:    maxConnections,
			IdleConnTimeout:        time.Minute,
			MaxResponseHeaderBytes: 64 << 10,
		},
	}
}

// Close drops the idle connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// Reply is an upstream's whole answer.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// Do sends a request, whose context must have a deadline. It follows no
// redirect, and its errors never hold the URL's query.
func (c *Client) Do(req *http.Request) (reply Reply, err error) {
	if c.Observe != nil {
		defer func(start time.Time) { c.Observe(reply.Status, time.Since(start)) }(time.Now())
	}
	select {
	case c.slots <- struct{}{}:
		defer func() { <-c.slots }()
	default:
		return Reply{}, fmt.Errorf("%d calls to %s are waiting already", maxInFlight, req.URL.Host)
	}
	req.Header.Set("User-Agent", "Irondoor")
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		if cause, ok := errors.AsType[*url.Error](err); ok {
			err = cause.Err
		}
		return Reply{}, fmt.Errorf("no answer from %s: %w", req.URL.Host, err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReply+1))
	if err != nil {
		return Reply{}, fmt.Errorf("the answer from %s broke off: %w", req.URL.Host, err)
	}
	if len(body) > maxReply {
		return Reply{}, fmt.Errorf("the answer from %s is larger than %d KiB", req.URL.Host, maxReply>>10)
	}
	return Reply{Status: resp.StatusCode, Header: resp.Header, Body: body}, nil
}

// RoundTrip is Do for libraries that want an http.Client.
func (c *Client) RoundTrip(req *http.Request) (*http.Response, error) {
	reply, err := c.Do(req.Clone(req.Context()))
	if err != nil {
		return nil, err
	}
	return &http.Response{
		StatusCode: reply.Status, Header: reply.Header, Body: io.NopCloser(bytes.NewReader(reply.Body)), Request: req,
	}, nil
}

// IsHTML reports whether a CDN answered in the upstream's place.
func (r Reply) IsHTML() bool {
	body := bytes.TrimSpace(r.Body)
	return len(body) > 0 && (body[0] == '<' || strings.HasPrefix(r.Header.Get("Content-Type"), "text/html"))
}

// RetryAfter returns how long to wait after this reply, within reason.
func (r Reply) RetryAfter() time.Duration { return r.RetryAfterFrom(time.Now()) }

// RetryAfterFrom is RetryAfter by another clock (RFC 9110 §10.2.3).
func (r Reply) RetryAfterFrom(now time.Time) time.Duration {
	wait := 5 * time.Second
	header := r.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if until, err := http.ParseTime(header); err == nil {
		wait = until.Sub(now)
	}
	return min(max(wait, time.Second), time.Hour)
}

// Unexpected describes a reply that the caller has no meaning for, to the operator.
func (r Reply) Unexpected(route string) error {
	switch {
	case r.Status == http.StatusForbidden && r.IsHTML():
		return fmt.Errorf("%s answered 403 with an HTML page: this host's address is blocked, as those of some hosting "+
			"providers are; move the server, or send its calls through HTTPS_PROXY", route)
	case r.Status == http.StatusTooManyRequests:
		return fmt.Errorf("%s answered 429: this host is being throttled", route)
	case r.Status == http.StatusOK:
		return fmt.Errorf("%s answered 200 with a body that cannot be read", route)
	}
	return fmt.Errorf("%s answered %d", route, r.Status)
}

// PostForm sends a form, and returns an error unless the answer is a success.
func (c *Client) PostForm(ctx context.Context, target string, form url.Values) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, target, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	reply, err := c.Do(req)
	if err == nil && (reply.Status < http.StatusOK || reply.Status >= http.StatusMultipleChoices) {
		err = fmt.Errorf("%s answered %d", req.URL.Host, reply.Status)
	}
	return err
}
