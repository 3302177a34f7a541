package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"
)

// client calls one server. The methods that return a client return a changed
// copy. Those that return a reply never fail the test, so goroutines may call them.
type client struct {
	t         *testing.T
	url       string
	mojangURL string
	http      *http.Client
	header    http.Header
	// wait lets time pass on the server's clock.
	wait func(time.Duration)
}

func newClient(t *testing.T, url, mojangURL string) client {
	transport := &http.Transport{MaxIdleConnsPerHost: 100}
	t.Cleanup(transport.CloseIdleConnections)
	return client{t: t, url: url, mojangURL: mojangURL, header: http.Header{}, wait: time.Sleep, http: &http.Client{
		Transport:     transport,
		Timeout:       patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// in reports failures to a subtest.
func (c client) in(t *testing.T) client {
	c.t = t
	return c
}

// at calls another address.
func (c client) at(url string) client {
	c.url = url
	return c
}

func (c client) with(name, value string) client {
	c.header = c.header.Clone()
	c.header.Set(name, value)
	return c
}

func (c client) bearer(token string) client { return c.with("Authorization", "Bearer "+token) }

// from claims to forward a request from this address. See behindProxy.
func (c client) from(address string) client { return c.with("X-Forwarded-For", address) }

func (c client) get(path string) reply { return c.send(http.MethodGet, path, nil) }

// post sends the body as it is, without a Content-Type unless one was set.
func (c client) post(path, body string) reply {
	return c.send(http.MethodPost, path, strings.NewReader(body))
}

func postJSON[T any](c client, path string, body T) reply {
	text, err := json.Marshal(body)
	if err != nil {
		return reply{t: c.t, request: "POST " + path, err: err}
	}
	return c.with("Content-Type", "application/json").post(path, string(text))
}

func (c client) send(method, path string, body io.Reader) reply {
	r := reply{t: c.t, request: method + " " + path}
	req, err := http.NewRequest(method, c.url+path, body)
	if err != nil {
		r.err = err
		return r
	}
	req.Header = c.header.Clone()
	req.Host = c.header.Get("Host")
	res, err := c.http.Do(req)
	if err != nil {
		r.err = err
		return r
	}
	defer res.Body.Close()
	if r.body, r.err = io.ReadAll(res.Body); r.err == nil {
		r.status, r.header = res.StatusCode, res.Header
	}
	return r
}
