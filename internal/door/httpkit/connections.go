package httpkit

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/limit"
)

// This file limits what one address's connections hold before any handler knows of it.
// What a handler does see is counted in requests.go.

const (
	maxConnectionsPerAddress = 1024

	// net/http answers a malformed HTTP/2 request by itself, and holds it until the client
	// reads that answer. No handler can count those, so the streams that an address can
	// have open at all are limited.
	maxStreams        = 100 // on one connection; the least that RFC 9113 §6.5.2 recommends
	maxMultiplexing   = 24  // HTTP/2 connections with open streams
	multiplexPatience = 2 * time.Second
)

// connectionShares counts each address's connections.
type connectionShares struct {
	open                     limit.Gauge[netip.Addr]
	multiplexing, largeHeads *limit.Turns[netip.Addr]
	warnings                 limit.Warnings
}

func newConnectionShares() *connectionShares {
	return &connectionShares{
		multiplexing: limit.NewTurns[netip.Addr](maxMultiplexing, maxConnectionsPerAddress),
		largeHeads:   limit.NewTurns[netip.Addr](maxLargeHeads, maxConnectionsPerAddress),
	}
}

// LimitConnections puts a server's connections under the limits on one address. It
// returns the listener that the server must use.
func (rt *Router) LimitConnections(srv *http.Server, listener net.Listener) net.Listener {
	srv.ConnState = rt.watchStreams
	srv.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, connectionKey{}, countedBeneath(conn))
	}
	// By default a stranger could make each connection hold megabytes, and keep it by never reading.
	srv.HTTP2 = &http.HTTP2Config{
		MaxConcurrentStreams:          maxStreams,
		MaxReadFrameSize:              16 << 10,
		MaxReceiveBufferPerConnection: 256 << 10,
		WriteByteTimeout:              AnswerPatience,
	}
	if srv.TLSConfig != nil {
		srv.TLSConfig.GetConfigForClient = spareMultiplexing(srv.TLSConfig)
	}
	return &countingListener{listener, rt}
}

type countingListener struct {
	net.Listener
	router *Router
}

// Accept closes the connections of an address that has too many.
func (l *countingListener) Accept() (net.Conn, error) {
	rt := l.router
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		peer, _ := parseAddress(conn.RemoteAddr().String())
		if !rt.shares.byAddress || rt.proxies.trusted.Contains(peer) {
			return conn, nil
		}
		counted := &countedConn{Conn: conn, shares: rt.connections, from: identity.Network(peer)}
		open := rt.connections.open.Add(counted.from, 1)
		if open <= maxConnectionsPerAddress {
			return counted, nil
		}
		rt.refuseConnection(counted)
	}
}

func (rt *Router) refuseConnection(c *countedConn) {
	rt.counts.Failure("", "too_many_connections")
	if c.shares.warnings.Due(c.from, time.Now()) {
		rt.log.Warn("one address has too many connections; "+limit.SharedAddressHint, "ip", c.from)
	}
	_ = c.Close() // it is being refused anyway
}

// countedConn counts against its address until it is closed, also as a WebSocket.
type countedConn struct {
	net.Conn
	shares  *connectionShares
	from    netip.Addr
	closing sync.Once
	head    arrivingHead

	endMultiplexing func() // only the goroutine that serves the connection touches it
}

type connectionKey struct{}

// countedBeneath returns nil for a connection that is not counted.
func countedBeneath(conn net.Conn) *countedConn {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	counted, _ := conn.(*countedConn)
	return counted
}

func (c *countedConn) Close() error {
	c.closing.Do(func() { c.shares.open.Add(c.from, -1) })
	c.head.forget()
	return c.Conn.Close()
}

// watchStreams makes an HTTP/2 connection wait for its address's turn before its first
// stream opens, and ends that turn when it has none left.
func (rt *Router) watchStreams(conn net.Conn, state http.ConnState) {
	c := countedBeneath(conn)
	if c == nil {
		return
	}
	if state == http.StateIdle {
		c.head.forget() // what has come since the handler ended was the rest of its body
	}
	if c.endMultiplexing != nil {
		c.endMultiplexing()
		c.endMultiplexing = nil
	}
	if state != http.StateActive || !multiplexes(conn) {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), multiplexPatience)
	defer cancel()
	done, err := c.shares.multiplexing.Take(ctx, c.from)
	if err != nil {
		rt.refuseConnection(c)
		return
	}
	c.endMultiplexing = done
}

func multiplexes(conn net.Conn) bool {
	secure, ok := conn.(*tls.Conn)
	return ok && secure.ConnectionState().NegotiatedProtocol == "h2"
}

// spareMultiplexing has an address's new connections speak HTTP/1.1 while it has no turn
// left for HTTP/2. So a school, whose players share one address, is still served.
func spareMultiplexing(usual *tls.Config) func(*tls.ClientHelloInfo) (*tls.Config, error) {
	without := usual.Clone()
	without.NextProtos = slices.DeleteFunc(slices.Clone(usual.NextProtos), func(name string) bool { return name == "h2" })
	return func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		c := countedBeneath(hello.Conn)
		if c != nil && c.shares.multiplexing.Full(c.from) && slices.Contains(hello.SupportedProtos, "http/1.1") {
			return without, nil
		}
		return nil, nil // which means the usual one
	}
}
