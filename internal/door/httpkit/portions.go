package httpkit

import (
	"crypto/tls"
	"errors"
	"net"
	"time"
)

// This file reads an address's later connections in small portions. On the others, the start of a
// head can come in one TLS record with the request before it, and is then parsed with no Read to count.

const (
	// firstConnections is how many of an address's connections net/http gets as they are, which HTTP/2 needs.
	firstConnections = 64
	portion          = smallHead / 2
	// A browser's side of a handshake takes about 2 KiB. Parsed, a hello can take twelve times its size.
	handshakeRation = 4 << 10
	// recordRation has room for one full record.
	recordRation = 18 << 10
)

// inPortions returns a connection that speaks only HTTP/1.1. Without settings it has no TLS.
func inPortions(conn net.Conn, settings *tls.Config) net.Conn {
	if settings == nil {
		return portionedConn{conn}
	}
	raw := &rationedConn{Conn: conn, left: handshakeRation}
	return portionedConn{&rationedTLS{Conn: tls.Server(raw, settings), raw: raw}}
}

// portionedConn never leaves more than a portion in net/http's buffer.
type portionedConn struct{ net.Conn }

func (c portionedConn) Read(p []byte) (int, error) { return c.Conn.Read(p[:min(len(p), portion)]) }

// rationedTLS limits what may come between two portions, since TLS's own messages can have 256 KiB.
type rationedTLS struct {
	*tls.Conn
	raw        *rationedConn
	shookHands bool
}

func (c *rationedTLS) Read(p []byte) (int, error) {
	if !c.shookHands {
		if err := c.Handshake(); err != nil {
			return 0, err
		}
		c.shookHands, c.raw.left = true, recordRation
	}
	n, err := c.Conn.Read(p)
	if n > 0 { // and not after a timeout, which leaves an unfinished message where it is
		c.raw.left = recordRation
	}
	return n, err
}

// Close does not wait for a client who reads nothing, and so holds up TLS's last message.
func (c *rationedTLS) Close() error {
	late := time.AfterFunc(hurry, func() { _ = c.raw.Close() })
	defer late.Stop()
	return c.Conn.Close()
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
