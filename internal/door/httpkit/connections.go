package httpkit

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/limit"
)

// This file limits what one address's connections hold before any handler knows of it.
// What a handler does see is counted in requests.go.

const maxConnectionsPerAddress = 1024

// connectionShares counts each address's connections.
type connectionShares struct {
	open                  limit.Gauge[netip.Addr]
	streaming, largeHeads *limit.Turns[netip.Addr]
	warnings              limit.Warnings
}

func newConnectionShares() *connectionShares {
	return &connectionShares{
		streaming:  limit.NewTurns[netip.Addr](maxStreaming, firstConnections),
		largeHeads: limit.NewTurns[netip.Addr](maxLargeHeads, maxWaitingHeads),
	}
}

// LimitConnections puts a server's connections under the limits on one address. It returns
// the listener that the server must use, which also speaks TLS if the server has settings for that.
func (rt *Router) LimitConnections(srv *http.Server, listener net.Listener) net.Listener {
	srv.ConnState = rt.watchConnection
	srv.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, connectionKey{}, countedBeneath(conn))
	}
	// By default a stranger could make each connection hold megabytes, and keep it by never reading.
	srv.HTTP2 = &http.HTTP2Config{
		MaxConcurrentStreams: maxStreams,
		MaxReadFrameSize:     16 << 10,
		WriteByteTimeout:     AnswerPatience,
		// Four uploads that wait for their turn leave room for the one that has it.
		MaxReceiveBufferPerStream:     256 << 10,
		MaxReceiveBufferPerConnection: 5 * 256 << 10,
	}
	if srv.TLSConfig != nil {
		srv.TLSConfig.GetConfigForClient = spareMultiplexing(srv.TLSConfig)
	}
	return &countingListener{listener, rt, srv.TLSConfig}
}

type countingListener struct {
	net.Listener
	router *Router
	secure *tls.Config // nil for plain HTTP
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
		counted := &countedConn{Conn: conn, shares: rt.connections}
		counted.exempt = !rt.shares.byAddress || rt.proxies.trusted.Contains(peer)
		if !counted.exempt { // or a proxy would use up the share of its /64
			counted.from = identity.Network(peer)
		}
		open := rt.connections.open.Add(counted.from, 1)
		switch {
		case counted.exempt || open <= firstConnections:
			return l.asItIs(counted), nil
		case open <= maxConnectionsPerAddress:
			counted.Conn = inPortions(conn, l.secure)
			return counted, nil
		}
		rt.refuseConnection(counted)
	}
}

func (l *countingListener) asItIs(conn *countedConn) net.Conn {
	if l.secure == nil {
		return conn
	}
	return tls.Server(conn, l.secure)
}

func (rt *Router) refuseConnection(c *countedConn) {
	c.refused.Store(true)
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
	exempt  bool // from the limits on connections and heads, but not from those on requests
	closing sync.Once
	refused atomic.Bool
	head    arrivingHead

	multiplexed bool // settled in the handshake

	// Only the goroutine that serves the connection touches the rest.
	hijacked bool
	weight   int    // of its present request, on HTTP/1.1
	whenIdle func() // lets go of what its requests hold; may be nil
}

type connectionKey struct{}

func countedBeneath(conn net.Conn) *countedConn {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	return conn.(*countedConn)
}

func (c *countedConn) Close() error {
	err := c.Conn.Close()
	c.closing.Do(func() { c.shares.open.Add(c.from, -1) })
	c.head.forget()
	return err
}

func connectionOf(r *http.Request) *countedConn {
	return r.Context().Value(connectionKey{}).(*countedConn)
}

// isStream reports whether a request came over HTTP/2. Its own version does not tell,
// since net/http also passes on "PRI * HTTP/2.0" from a connection that speaks HTTP/1.1.
func isStream(r *http.Request) bool { return r.ProtoMajor > 1 && connectionOf(r).multiplexed }

// CloseAfterAnswer ends a request's connection, unless that is a proxy's, which carries others' requests beside it.
func CloseAfterAnswer(w http.ResponseWriter, r *http.Request) {
	if isStream(r) && connectionOf(r).exempt {
		return
	}
	w.Header().Set("Connection", "close")
}

// watchConnection is for [http.Server.ConnState].
func (rt *Router) watchConnection(conn net.Conn, state http.ConnState) {
	c := countedBeneath(conn)
	if c.whenIdle != nil {
		c.whenIdle()
		c.whenIdle = nil
	}
	switch state {
	case http.StateNew:
		c.limitWrites(HeadPatience)
	case http.StateActive:
		if c.multiplexed && !c.exempt && !c.beginStreams() {
			rt.refuseConnection(c)
		}
	case http.StateIdle:
		c.head.forget() // what has come since the handler ended was the rest of its body
		c.limitWrites(IdlePatience + HeadPatience)
	case http.StateHijacked:
		c.hijacked = true
	}
}

// limitWrites is for the time before a request, for which net/http limits only reads. TLS
// answers some messages from within a Read, where a client who reads nothing could hold it for ever.
func (c *countedConn) limitWrites(patience time.Duration) {
	if !c.multiplexed { // HTTP/2 limits each write itself
		_ = c.SetWriteDeadline(time.Now().Add(patience)) // fails only if the client has left
	}
}
