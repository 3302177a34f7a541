package main

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"golang.org/x/net/http2/hpack"
)

// This file is the strangers who send thousands of tiny fields. Parsed, those take up to twenty times their size.

// fieldsInHTTP2 is about as many as a request can have, since each counts as 32 bytes more than it has.
const fieldsInHTTP2 = 1700

// tinyFields have no values, and the shortest names that differ.
func tinyFields(count int) []hpack.HeaderField {
	fields := make([]hpack.HeaderField, count)
	for i := range fields {
		fields[i].Name = strconv.FormatInt(int64(i), 36)
		if fields[i].Name == "te" { // which HTTP/2 gives a meaning
			fields[i].Name = "t-"
		}
	}
	return fields
}

func deafWithTinyFields(more ...hpack.HeaderField) func(context.Context, *actor) error {
	return func(ctx context.Context, a *actor) error {
		return a.hold(ctx, 22, 250, get(secureAuthHost, "/dash/signin", append(tinyFields(fieldsInHTTP2), more...)...))
	}
}

// unfinishedHead is at most size bytes of a request in HTTP/1.1, with no byte to spare between its fields.
func unfinishedHead(size int) []byte {
	head := []byte("GET /dash/signin HTTP/1.1\r\nHost: " + secureAuthHost + "\r\n")
	for _, field := range tinyFields(size) {
		line := field.Name + ":\n"
		if len(head)+len(line) > size {
			break
		}
		head = append(head, line...)
	}
	return head
}

// endlessTinyFields stays just below the sizes at which the server would make a head wait for its turn.
func endlessTinyFields(ctx context.Context, a *actor) error {
	if a.version == http2 {
		q := get(secureAuthHost, "/dash/signin", tinyFields(fieldsInHTTP2)...)
		q.Unfinished = true
		return a.hold(ctx, 1024, 1, q)
	}
	const unwatched = 64 // An address's first connections may pipeline a whole TLS record.
	first, small := get(secureAuthHost, "/healthz").text(), unfinishedHead(1450)
	var opened atomic.Int64
	return a.prepareEach(ctx, func(conn net.Conn) error {
		if opened.Add(1) <= unwatched {
			return a.exchange(conn, fullRecord())
		}
		if err := a.exchange(conn, slices.Concat(first, small[:440])); err != nil {
			return err
		}
		_, err := conn.Write(small[440:])
		return err
	})
}

// fullRecord is a request, and as much of the next as fits one TLS record with it.
var fullRecord = sync.OnceValue(func() []byte {
	return slices.Concat(get(secureAuthHost, "/healthz").text(), unfinishedHead(16_000))
})

func pipelinedTinyFields(ctx context.Context, a *actor) error {
	return a.prepareEach(ctx, func(conn net.Conn) error { return a.exchange(conn, fullRecord()) })
}

// prepareEach opens as many connections as an address may have, and leaves each as send does until ctx ends.
func (a *actor) prepareEach(ctx context.Context, send func(net.Conn) error) error {
	err := a.connect(ctx, 1024, func(connecting context.Context) error {
		conn, err := a.handshake(connecting, ctx, secureAuthHost)
		if err != nil {
			return err
		}
		return send(conn)
	})
	if err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

// exchange sends text, and reads the answer to its first request.
func (a *actor) exchange(conn net.Conn, text []byte) error {
	if _, err := conn.Write(text); err != nil {
		return err
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return err
	}
	a.noteStatus(response.StatusCode)
	return response.Body.Close()
}

// deafSocket ends a handshake once its hello is out, and leaves the socket open.
type deafSocket struct{ net.Conn }

func (deafSocket) Read([]byte) (int, error) { return 0, io.EOF }

// unfinishedHandshakes offers as many protocols as fit the 4 KiB that every connection may use.
func unfinishedHandshakes(ctx context.Context, a *actor) error {
	settings := a.rig.certificate.trust(secureAuthHost, a.version)
	settings.NextProtos = append(slices.Repeat([]string{"x"}, 1850), settings.NextProtos...)
	settings.CurvePreferences = []tls.CurveID{tls.X25519} // whose key is short
	err := a.connect(ctx, 1024, func(connecting context.Context) error {
		socket, err := a.dialHeld(connecting, ctx, a.rig.secureAddress)
		if err != nil {
			return err
		}
		err = tls.Client(deafSocket{socket}, settings).HandshakeContext(connecting)
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}
