package httpkit

import (
	"crypto/tls"
	"errors"
	"net"
)

// This file reads an address's later connections in small portions. On the others, the start of a
// head can come in one TLS record with the request before it, and is then parsed with no Read to count.

const (
	// firstConnections is how many of an address's connections net/http gets as they are, which HTTP/2 needs.
	firstConnections = 64
	// tlsRation has room for a handshake and one full record.
	tlsRation = 24 << 10
)

// inPortions returns a connection that speaks only HTTP/1.1. Without settings it has no TLS.
func inPortions(conn net.Conn, settings *tls.Config) net.Conn {
	if settings == nil {
		return portionedConn{conn}
	}
	raw := &rationedConn{Conn: conn}
	return portionedConn{rationedTLS{tls.Server(raw, settings), raw}}
}

// portionedConn never leaves more than a small head in net/http's buffer.
type portionedConn struct{ net.Conn }

func (c portionedConn) Read(p []byte) (int, error) { return c.Conn.Read(p[:min(len(p), smallHead)]) }

// rationedTLS limits what may come between two portions, since TLS's own messages can have 64 KiB.
type rationedTLS struct {
	net.Conn
	raw *rationedConn
}

func (c rationedTLS) Read(p []byte) (int, error) {
	c.raw.left = tlsRation
	return c.Conn.Read(p)
}

type rationedConn struct {
	net.Conn
	left int
}

func (c *rationedConn) Read(p []byte) (int, error) {
	if c.left == 0 {
		return 0, errors.New("the client's TLS messages are too long")
	}
	n, err := c.Conn.Read(p[:min(len(p), c.left)])
	c.left -= n
	return n, err
}
