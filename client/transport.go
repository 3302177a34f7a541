package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

const (
	// defaultTimeout outlasts the 8 seconds that the server waits for Mojang, so
	// that its explanation arrives.
	defaultTimeout   = 20 * time.Second
	defaultUserAgent = "irondoor-go"
	maxReply         = 64 << 10
)

// transport makes requests to one kind of peer.
type transport struct {
	http      *http.Client
	userAgent string
	refusal   func(resp *http.Response, body []byte) error
}

func newTransport(base *http.Client, userAgent string, refusal func(*http.Response, []byte) error) transport {
	var own http.Client
	if base != nil {
		own = *base
	}
	if standard, ok := http.DefaultTransport.(*http.Transport); ok && own.Transport == nil {
		// It keeps two idle connections a host, and a guard checks many tokens at once.
		pooled := standard.Clone()
		pooled.MaxIdleConnsPerHost = pooled.MaxIdleConns
		own.Transport = pooled
	}
	own.Timeout = cmp.Or(own.Timeout, defaultTimeout)
	// A 307 would carry the body, and the token in it, to any host.
	own.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return transport{http: &own, userAgent: cmp.Or(userAgent, defaultUserAgent), refusal: refusal}
}

// request is a POST if it has a body, and otherwise a GET.
type request struct {
	url    string
	bearer string
	body   []byte
}

func post[T joinRequest | verifyRequest | certificateRequest | mojangJoin](url string, body T) request {
	encoded, _ := json.Marshal(body) // these types hold only strings, bytes and integers
	return request{url: url, body: encoded}
}

// send returns the body of a 2xx reply.
func (t transport) send(ctx context.Context, r request) ([]byte, error) {
	method := http.MethodGet
	if r.body != nil {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(ctx, method, r.url, bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", t.userAgent)
	if len(r.body) > 0 {
		req.Header.Set("Content-Type", "application/json")
	}
	if r.bearer != "" {
		req.Header.Set("Authorization", "Bearer "+r.bearer)
	}
	resp, err := t.http.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReply+1))
	switch {
	case resp.StatusCode/100 != 2:
		return nil, t.refusal(resp, body)
	case err != nil:
		return nil, fmt.Errorf("read the reply from %s: %w", r.url, err)
	case len(body) > maxReply:
		return nil, fmt.Errorf("the reply from %s is over %d KiB", r.url, maxReply>>10)
	}
	return body, nil
}

func fetch[T any](ctx context.Context, t transport, r request) (T, error) {
	var reply T
	body, err := t.send(ctx, r)
	if err != nil {
		return reply, err
	}
	if err := json.Unmarshal(body, &reply); err != nil {
		return reply, fmt.Errorf("the reply from %s is not the expected JSON: %w", r.url, err)
	}
	return reply, nil
}

// isToken reports whether text is safe in a header and on a terminal.
func isToken(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < '!' || r > '~' })
}
