package main

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/http2/hpack"

	"irondoor/e2e/rig/h2"
)

// This file is the strangers who hold connections, and either do not finish their requests or do not read.

const (
	// handshakesAtOnce is enough to keep a few cores busy.
	handshakesAtOnce = 8
	// connectingTime ends before the server gives up on a connection that has sent nothing.
	connectingTime = 8 * time.Second
)

// held is a request as it goes on the wire.
type held struct {
	h2.Request
	body []byte // All of it that is ever sent.
}

func get(host, path string, fields ...hpack.HeaderField) held {
	return held{Request: h2.Request{Method: http.MethodGet, Host: host, Path: path, Fields: fields}}
}

// unfinishedPost promises the public host a body of length bytes, and sends only its start.
func unfinishedPost(path, contentType string, length int, start string) held {
	fields := []hpack.HeaderField{
		{Name: "content-type", Value: contentType}, {Name: "content-length", Value: fmt.Sprint(length)},
	}
	head := h2.Request{Method: http.MethodPost, Host: secureAuthHost, Path: path, Fields: fields, BodyFollows: true}
	return held{Request: head, body: []byte(start)}
}

// text is the request in HTTP/1.1.
func (q held) text() []byte {
	var text bytes.Buffer
	fmt.Fprintf(&text, "%s %s HTTP/1.1\r\nHost: %s\r\n", q.Method, q.Path, q.Host)
	for _, field := range q.Fields {
		fmt.Fprintf(&text, "%s: %s\r\n", field.Name, field.Value)
	}
	if !q.Unfinished {
		text.WriteString("\r\n")
	}
	text.Write(q.body)
	return text.Bytes()
}

// hold sends a request each times on every one of its connections, and keeps them
// open until ctx ends, whatever the server answers.
func (a *actor) hold(ctx context.Context, connections, each int, q held) error {
	var open sync.WaitGroup
	defer open.Wait()
	text := q.text()
	return a.connect(ctx, connections, func(connecting context.Context) error {
		conn, err := a.handshake(connecting, ctx, q.Host)
		if err != nil {
			return err
		}
		open.Go(func() {
			<-a.begun
			if a.version == http2 {
				a.holdStreams(ctx, conn, each, q)
			} else {
				a.holdPipeline(ctx, conn, each, text)
			}
		})
		return nil
	})
}

// connect calls open count times, and then begins. Were the first connections at work already, the later
// ones would wait behind them. The server may refuse some, but a stranger who gets none has tested nothing.
func (a *actor) connect(ctx context.Context, count int, open func(context.Context) error) error {
	defer a.begin()
	// With a deadline, a dialer would fail a moment before the context says why.
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer time.AfterFunc(connectingTime, stop).Stop()
	var (
		tried, opened atomic.Int64
		failure       atomic.Pointer[error]
	)
	atOnce(handshakesAtOnce, func() {
		for tried.Add(1) <= int64(count) {
			err := open(ctx)
			switch {
			case err == nil:
				opened.Add(1)
				a.note("connected")
				continue
			case ctx.Err() != nil:
				a.note("no time to connect")
			default:
				a.note("refused")
			}
			failure.Store(&err)
		}
	})
	if opened.Load() == 0 {
		return fmt.Errorf("the stranger got no connection: %w", *failure.Load())
	}
	return nil
}

// dialHeld returns a connection that ends with holding.
func (a *actor) dialHeld(ctx, holding context.Context, address string) (net.Conn, error) {
	conn, err := a.dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(holding, func() { _ = conn.Close() })
	socket := conn.(*net.TCPConn)
	// Left to grow, a thousand buffers that nobody empties would take gigabytes of the kernel's memory.
	if err := socket.SetWriteBuffer(64 << 10); err != nil {
		return nil, err
	}
	// A reset frees the port at once, and the next strangers need thousands from the same address.
	return socket, socket.SetLinger(0)
}

func (a *actor) handshake(ctx, holding context.Context, host string) (net.Conn, error) {
	socket, err := a.dialHeld(ctx, holding, a.rig.secureAddress)
	if err != nil {
		return nil, err
	}
	settings := a.rig.certificate.trust(host, a.version)
	settings.DynamicRecordSizingDisabled = true // Full records cost the server most.
	conn := tls.Client(socket, settings)
	if err := conn.HandshakeContext(ctx); err != nil {
		_ = socket.Close() // It is of no use either way.
		return nil, err
	}
	return conn, nil
}

// holdPipeline reads and counts only the first answer.
func (a *actor) holdPipeline(ctx context.Context, conn net.Conn, requests int, text []byte) {
	var writing sync.WaitGroup
	defer writing.Wait()
	writing.Go(func() {
		for range requests {
			if _, err := conn.Write(text); err != nil {
				return // The server may refuse it halfway.
			}
		}
	})
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		a.noteStatus(0)
		return
	}
	a.noteStatus(response.StatusCode)
	<-ctx.Done()
	_ = response.Body.Close() // The connection is gone by now.
}

// holdStreams keeps the window at 0, so that no answer with a body can end.
func (a *actor) holdStreams(ctx context.Context, socket net.Conn, requests int, q held) {
	conn, err := h2.Start(socket, 0)
	if err != nil {
		a.noteStatus(0)
		return
	}
	for range requests {
		if err := sendStream(conn, q); err != nil {
			break // The server may close the connection halfway.
		}
	}
	<-ctx.Done()
	for _, stream := range conn.Streams() {
		a.noteStatus(stream.Status)
	}
}

func sendStream(conn *h2.Conn, q held) error {
	id, err := conn.Send(q.Request)
	if err != nil {
		return err
	}
	if !q.BodyFollows {
		return nil
	}
	return conn.SendBody(id, q.body)
}

// largeCookie has 57 KB, which HPACK sends in 15 bytes once the connection has seen its first part.
func largeCookie() []hpack.HeaderField { return h2.RepeatedCookie(57_000) }

func deafWithLargeCookie(connections int, host, path string) func(context.Context, *actor) error {
	return func(ctx context.Context, a *actor) error {
		return a.hold(ctx, connections, 250, get(host, path, largeCookie()...))
	}
}

// forbiddenField is one that HTTP/2 forbids, so that net/http answers by itself.
func forbiddenField() hpack.HeaderField { return hpack.HeaderField{Name: "connection", Value: "close"} }

func deafAndMalformed(ctx context.Context, a *actor) error {
	fields := append(largeCookie(), forbiddenField())
	return a.hold(ctx, 22, 250, get(secureAuthHost, "/dash/signin", fields...))
}

func deafMember(connections int) func(context.Context, *actor) error {
	return func(ctx context.Context, a *actor) error {
		cookie := hpack.HeaderField{Name: "cookie", Value: a.mapCookie()}
		return a.hold(ctx, connections, 250, get(secureMapHost, "/tile", cookie))
	}
}

func endlessHeaders(ctx context.Context, a *actor) error {
	// Fields that differ cannot be indexed, and Huffman's code does not shorten this character.
	var fields []hpack.HeaderField
	for i := range 15 {
		fields = append(fields, hpack.HeaderField{Name: fmt.Sprint("x-filler-", i), Value: strings.Repeat("~", 3780)})
	}
	q := get(secureAuthHost, "/dash/signin", fields...)
	q.Unfinished = true
	return a.hold(ctx, 1000, 1, q)
}

// endlessBodies sends the first size bytes of token requests. HTTP/1.1 has room for one on
// a connection. In HTTP/2, streams × size must fit the window that every connection starts with.
func endlessBodies(connections, streams, size int) func(context.Context, *actor) error {
	return func(ctx context.Context, a *actor) error {
		q := unfinishedPost("/oauth/token", formType, size+99, strings.Repeat("g", size))
		if a.version == http1 {
			return a.hold(ctx, connections, 1, q)
		}
		return a.hold(ctx, connections, streams, q)
	}
}

func unfinishedTokenRequests(ctx context.Context, a *actor) error {
	if a.version == http2 {
		return endlessBodies(21, 200, 1)(ctx, a)
	}
	return endlessBodies(4200, 1, 1)(ctx, a)
}

// idleOnBothListeners asks each, in turn, for as many connections as one address may have.
func idleOnBothListeners(ctx context.Context, a *actor) error {
	var open sync.WaitGroup
	defer open.Wait()
	q := get(secureAuthHost, "/healthz")
	return a.connect(ctx, 1024, func(connecting context.Context) error {
		secure, err := a.handshake(connecting, ctx, q.Host)
		if err != nil {
			return err
		}
		if a.version == http2 {
			open.Go(func() { a.holdStreams(ctx, secure, 1, q) })
		} else {
			open.Go(func() { a.holdPipeline(ctx, secure, 1, q.text()) })
		}
		plain, err := a.dialHeld(connecting, ctx, a.rig.server.address)
		if err != nil {
			return err
		}
		open.Go(func() { a.holdPipeline(ctx, plain, 1, q.text()) })
		return nil
	})
}
