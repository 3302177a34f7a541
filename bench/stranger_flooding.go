package main

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/net/http2/hpack"
)

// This file is the strangers who keep many well-formed requests in flight.

const (
	floodInFlight = 1000
	floodRequests = 200_000
	// streamsEach is the least that RFC 9113 §6.5.2 advises a server to allow.
	streamsEach = 100
)

// inFlight runs work count times at once, each with a connection of its own, or in HTTP/2 with a stream.
func (a *actor) inFlight(ctx context.Context, host string, count int, work func(*actor)) error {
	each := 1
	if a.version == http2 {
		each = min(count, streamsEach)
	}
	lines := make(chan *line, count/each)
	err := a.connect(ctx, cap(lines), func(ctx context.Context) error {
		l := &line{transport: a.client.Transport.(*http.Transport), host: host}
		if _, err := l.open(ctx); err != nil {
			return err
		}
		lines <- l
		return nil
	})
	close(lines)
	var running sync.WaitGroup
	for l := range lines {
		over := a.as(a.withoutJar())
		over.client.Transport = l
		running.Go(func() {
			defer l.close()
			atOnce(each, func() { work(over) })
		})
	}
	running.Wait()
	return err
}

// line is one connection, which is opened again if the server closes it.
type line struct {
	transport *http.Transport
	host      string

	mu   sync.Mutex
	conn *http.ClientConn
}

func (l *line) open(ctx context.Context) (*http.ClientConn, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.conn != nil && l.conn.Err() == nil {
		return l.conn, nil
	}
	conn, err := l.transport.NewClientConn(ctx, "https", l.host+":443")
	if err != nil {
		return nil, err
	}
	l.conn = conn
	return conn, nil
}

func (l *line) RoundTrip(req *http.Request) (*http.Response, error) {
	conn, err := l.open(req.Context())
	if err != nil {
		return nil, err
	}
	return conn.RoundTrip(req)
}

func (l *line) close() { _ = l.conn.Close() } // The server may have closed it first.

// flood sends requests as fast as they are answered. All that next makes must go to one host.
func flood(next func(*actor) request) func(context.Context, *actor) error {
	return func(ctx context.Context, a *actor) error {
		host := secureAuthHost
		if next(a).origin == secureMapURL {
			host = secureMapHost
		}
		var sent atomic.Int64
		return a.inFlight(ctx, host, floodInFlight, func(a *actor) {
			for ctx.Err() == nil && sent.Add(1) <= floodRequests {
				a.try(ctx, next(a))
			}
		})
	}
}

// forge gives a real token a random signature, so that only verifying it shows the forgery.
func forge(token string) string {
	signature := make([]byte, 64)
	_, _ = rand.Read(signature) // It never fails.
	return token[:strings.LastIndexByte(token, '.')+1] + base64.RawURLEncoding.EncodeToString(signature)
}

// uploadTo posts 5 MB files that lack their last byte.
func uploadTo(path string) func(context.Context, *actor) error {
	return func(ctx context.Context, a *actor) error {
		const uploads, contentType = 50, "multipart/form-data; boundary=part"
		const partHead = "--part\r\nContent-Disposition: form-data; name=\"file\"; filename=\"list.txt\"\r\n\r\n"
		body, cookie := partHead+strings.Repeat("x", 5_000_000), a.rig.dashCookie()+"="+a.token
		if a.version == http1 {
			q := unfinishedPost(path, contentType, len(body)+1, body)
			q.Fields = append(q.Fields, hpack.HeaderField{Name: "cookie", Value: cookie})
			return a.hold(ctx, uploads, 1, q)
		}
		// A body this large needs a client that obeys the server's window.
		return a.inFlight(ctx, secureAuthHost, uploads, func(a *actor) {
			a.tryUnfinished(ctx, path, http.Header{"Content-Type": {contentType}, "Cookie": {cookie}}, body)
		})
	}
}

func (a *actor) tryUnfinished(ctx context.Context, path string, header http.Header, start string) {
	rest, _ := io.Pipe() // Nothing is ever written to it.
	defer context.AfterFunc(ctx, func() { _ = rest.Close() })()
	req := &http.Request{
		Method: http.MethodPost, URL: &url.URL{Scheme: "https", Host: secureAuthHost, Path: path}, Header: header,
		ContentLength: int64(len(start)) + 1,
		Body: struct {
			io.Reader
			io.Closer
		}{io.MultiReader(strings.NewReader(start), rest), rest},
	}
	response, err := a.client.Do(req.WithContext(ctx))
	if err != nil {
		a.noteStatus(0)
		return
	}
	a.noteStatus(response.StatusCode)
	_ = response.Body.Close() // Only the status counts.
}
