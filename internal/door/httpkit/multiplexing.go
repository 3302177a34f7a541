package httpkit

import (
	"context"
	"crypto/tls"
	"slices"
	"time"
)

// This file limits one address's HTTP/2 connections. net/http parses a connection's
// requests before any handler can refuse them, and answers malformed ones by itself. So
// only the number of connections bounds what those can hold.

const (
	maxStreams = 100 // on one connection; the least that RFC 9113 §6.5.2 recommends

	maxStreaming = 8 // connections with open streams
	// From this many on, new connections get HTTP/1.1 if they can, which leaves turns for those that are idle.
	manyStreaming     = maxStreaming / 2
	multiplexPatience = 2 * time.Second
)

// beginStreams waits for the address's turn before a connection's first stream opens, and reports whether it may.
func (c *countedConn) beginStreams() bool {
	ctx, cancel := context.WithTimeout(context.Background(), multiplexPatience)
	defer cancel()
	done, err := c.shares.streaming.Take(ctx, c.from)
	if err != nil {
		return false
	}
	c.whenIdle = done
	return true
}

// spareMultiplexing marks a connection that is about to agree on HTTP/2. It offers HTTP/1.1 alone to an
// address that has much on HTTP/2 already, so that a school, whose players share one address, is still served.
func spareMultiplexing(usual *tls.Config) func(*tls.ClientHelloInfo) (*tls.Config, error) {
	without := usual.Clone()
	without.NextProtos = slices.DeleteFunc(slices.Clone(usual.NextProtos), func(name string) bool { return name == "h2" })
	return func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		c, isAmongFirst := hello.Conn.(*countedConn)
		if !isAmongFirst {
			return without, nil
		}
		if c.head.arrived() <= handshakeRation { // a larger hello keeps its turn, as a large head does
			c.head.forget()
		}
		if !slices.Contains(hello.SupportedProtos, "h2") {
			return nil, nil // which means the usual one
		}
		hasChoice := slices.Contains(hello.SupportedProtos, "http/1.1")
		if hasChoice && c.shares.streaming.Present(c.from) >= manyStreaming {
			return without, nil
		}
		c.multiplexed = true
		return nil, nil
	}
}
