package rig

import (
	"encoding/binary"
	"io"
	"net"
	"strings"
	"sync"
	"testing"

	"golang.org/x/net/dns/dnsmessage"
)

// This file plays, on loopback, what lies between a certificate authority and an owner's machine.

// ServeTCP hands each connection to a function until the test ends.
func ServeTCP(t *testing.T, serve func(net.Conn)) *net.TCPAddr {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
	return listener.Addr().(*net.TCPAddr)
}

// resolver is a DNS server that knows no address but 127.0.0.1.
type resolver struct{ names sync.Map }

// Point gives these names an A record.
func (r *resolver) Point(names ...string) {
	for _, name := range names {
		r.names.Store(name, true)
	}
}

// answer serves one question over TCP (RFC 1035 §4.2.2).
func (r *resolver) answer(conn net.Conn) {
	var size uint16
	if binary.Read(conn, binary.BigEndian, &size) != nil {
		return
	}
	var m dnsmessage.Message
	packet := make([]byte, size)
	if _, err := io.ReadFull(conn, packet); err != nil || m.Unpack(packet) != nil || len(m.Questions) != 1 {
		return
	}
	q := m.Questions[0]
	m.Response, m.Additionals = true, nil
	if _, known := r.names.Load(strings.TrimSuffix(q.Name.String(), ".")); known && q.Type == dnsmessage.TypeA {
		m.Answers = []dnsmessage.Resource{{
			Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class}, Body: &dnsmessage.AResource{A: [4]byte{127, 0, 0, 1}},
		}}
	}
	if packet, err := m.Pack(); err == nil {
		_, _ = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(packet))), packet...)) // the asker reports a loss
	}
}

// router stands for the ports 80 and 443 of an owner's public address.
type router struct {
	mu            sync.RWMutex
	plain, secure string
}

// Forward leads the two ports to the addresses that start returns, of which an empty one
// closes its port. Connections wait meanwhile, since a server orders as soon as it runs.
func (r *router) Forward(start func() (plain, secure string)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.plain, r.secure = start()
}

func (r *router) relayTo(address *string) func(net.Conn) {
	return func(near net.Conn) {
		r.mu.RLock()
		target := *address
		r.mu.RUnlock()
		if target == "" {
			return
		}
		far, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		go func() {
			defer far.Close()
			_, _ = io.Copy(far, near) // either side may leave
		}()
		_, _ = io.Copy(near, far)
	}
}
