package server

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

// stuckConn takes an hour to close.
type stuckConn struct{ net.Conn }

func (c stuckConn) Close() error {
	time.Sleep(time.Hour)
	return c.Conn.Close()
}

type queuedListener struct {
	net.Listener
	conns chan net.Conn
}

func (l queuedListener) Accept() (net.Conn, error) {
	conn, open := <-l.conns
	if !open {
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (l queuedListener) Close() error {
	close(l.conns)
	return nil
}

func TestAShutdownDoesNotWaitForAConnectionThatWillNotClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, served := net.Pipe()
		listener := queuedListener{conns: make(chan net.Conn, 1)}
		listener.conns <- stuckConn{served}
		go func() {
			_, _ = io.WriteString(client, "GET / HTTP/1.1\r\nHost: irondoor\r\n\r\n")
			_, _ = io.Copy(io.Discard, client)
		}()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		start := time.Now() // on the test's own clock
		err := serveHTTP(ctx, listener, &http.Server{Handler: http.NotFoundHandler()}, slog.New(slog.DiscardHandler))
		if took := time.Since(start); err != nil || took > 30*time.Second {
			t.Errorf("the shutdown ended after %v, with the error %v", took, err)
		}
		time.Sleep(3 * time.Hour)
	})
}
