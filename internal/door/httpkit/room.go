package httpkit

import (
	"net"
	"sync"
)

// Room is a number of open connections that listeners share. Further connections
// wait in the kernel, where they cost no memory here.
type Room chan struct{}

// NewRoom returns a Room for so many connections.
func NewRoom(connections int) Room { return make(Room, connections) }

// Share returns a listener whose connections each take a place in the room.
func (room Room) Share(listener net.Listener) net.Listener {
	return &sharingListener{Listener: listener, room: room, closed: make(chan struct{})}
}

type sharingListener struct {
	net.Listener
	room    Room
	closed  chan struct{}
	closing sync.Once
}

// Accept takes a place only for a connection that has come. Otherwise a listener that
// nobody calls would keep the last place from the others.
func (l *sharingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	select {
	case l.room <- struct{}{}:
		return &placedConn{Conn: conn, room: l.room}, nil
	case <-l.closed:
		_ = conn.Close() // it was never served
		return nil, net.ErrClosed
	}
}

func (l *sharingListener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return l.Listener.Close()
}

type placedConn struct {
	net.Conn
	room    Room
	leaving sync.Once
}

func (c *placedConn) Close() error {
	c.leaving.Do(func() { <-c.room })
	return c.Conn.Close()
}
