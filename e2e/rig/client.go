package rig

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"
)

// Client calls one server. The methods that return a client return a changed
// copy. Those that return a reply never fail the test, so goroutines may call them.
type Client struct {
	T         *testing.T
	URL       string
	MojangURL string
	HTTP      *http.Client
	Header    http.Header
	// wait lets time pass on the server's clock.
	wait func(time.Duration)
}

func NewClient(t *testing.T, url, mojangURL string) Client {
	transport := &http.Transport{MaxIdleConnsPerHost: 100}
	t.Cleanup(transport.CloseIdleConnections)
	return Client{T: t, URL: url, MojangURL: mojangURL, Header: http.Header{}, wait: time.Sleep, HTTP: &http.Client{
		Transport:     transport,
		Timeout:       Patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// In reports failures to a subtest.
func (c Client) In(t *testing.T) Client {
	c.T = t
	return c
}

// At calls another address.
func (c Client) At(url string) Client {
	c.URL = url
	return c
}

func (c Client) With(name, value string) Client {
	c.Header = c.Header.Clone()
	c.Header.Set(name, value)
	return c
}

func (c Client) Bearer(token string) Client { return c.With("Authorization", "Bearer "+token) }

// From claims to forward a request from this address. See behindProxy.
func (c Client) From(address string) Client { return c.With("X-Forwarded-For", address) }

func (c Client) Get(path string) Reply { return c.Send(http.MethodGet, path, nil) }

// Post sends the body as it is, without a Content-Type unless one was set.
func (c Client) Post(path, body string) Reply {
	return c.Send(http.MethodPost, path, strings.NewReader(body))
}

func PostJSON[T any](c Client, path string, body T) Reply {
	text, err := json.Marshal(body)
	if err != nil {
		return Reply{t: c.T, Request: "POST " + path, Err: err}
	}
	return c.With("Content-Type", "application/json").Post(path, string(text))
}

func (c Client) Send(method, path string, body io.Reader) Reply {
	r := Reply{t: c.T, Request: method + " " + path}
	req, err := http.NewRequest(method, c.URL+path, body)
	if err != nil {
		r.Err = err
		return r
	}
	req.Header = c.Header.Clone()
	req.Host = c.Header.Get("Host")
	res, err := c.HTTP.Do(req)
	if err != nil {
		r.Err = err
		return r
	}
	defer res.Body.Close()
	if r.Body, r.Err = io.ReadAll(res.Body); r.Err == nil {
		r.Status, r.Header = res.StatusCode, res.Header
	}
	return r
}
