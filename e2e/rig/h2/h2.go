// Package h2 is an HTTP/2 client that misbehaves on purpose, for the tests and the
// benchmark. It never opens its window unless told to, and it ignores the server's
// limit on streams. Call [Start] with a connection that has agreed on "h2".
package h2

import (
	"bytes"
	"io"
	"maps"
	"net"
	"strconv"
	"sync"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

const maxFrame = 16 << 10

// Request is the head of a request.
type Request struct {
	Method, Host, Path string
	Fields             []hpack.HeaderField
	// BodyFollows leaves the stream open for [Conn.SendBody].
	BodyFollows bool
	// Unfinished leaves out the end of the head, after which the connection can send nothing else.
	Unfinished bool
}

// Stream is what has come of a request so far.
type Stream struct {
	Status int  // 0 until the answer's head has arrived
	Ended  bool // the whole answer has arrived
	Reset  bool // the server has reset it, has not taken it, or has closed the connection before its end
}

// Open reports whether the server still holds the stream.
func (s Stream) Open() bool { return !s.Ended && !s.Reset }

// Conn is safe for concurrent use.
type Conn struct {
	conn   net.Conn
	framer *http2.Framer

	writing sync.Mutex
	head    bytes.Buffer
	encoder *hpack.Encoder
	next    uint32
	inHead  bool // any further frame would be an error of the protocol

	mu      sync.Mutex
	streams map[uint32]Stream
	closed  bool
	leaving bool // the server takes no further streams
}

// Start speaks HTTP/2 on conn. The server may send window bytes of each answer's body.
func Start(conn net.Conn, window uint32) (*Conn, error) {
	c := &Conn{conn: conn, framer: http2.NewFramer(conn, conn), next: 1, streams: map[uint32]Stream{}}
	c.encoder = hpack.NewEncoder(&c.head)
	c.framer.ReadMetaHeaders = hpack.NewDecoder(4096, nil)
	if _, err := io.WriteString(conn, http2.ClientPreface); err != nil {
		return nil, err
	}
	if err := c.framer.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize, Val: window}); err != nil {
		return nil, err
	}
	go c.read()
	return c, nil
}

// RepeatedCookie returns a cookie of about size bytes. Its parts are all the same, so
// that HPACK sends each in one byte after the first.
func RepeatedCookie(size int) []hpack.HeaderField {
	part := hpack.HeaderField{Name: "cookie", Value: "a=" + string(bytes.Repeat([]byte("x"), 3798))}
	fields := make([]hpack.HeaderField, size/len(part.Value))
	for i := range fields {
		fields[i] = part
	}
	return fields
}

// Send starts a request, and returns its stream's id.
func (c *Conn) Send(r Request) (uint32, error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	id := c.next
	c.next += 2
	c.inHead = r.Unfinished
	c.update(id, func(s *Stream) { s.Reset = c.leaving })

	c.head.Reset()
	pseudo := []hpack.HeaderField{
		{Name: ":method", Value: r.Method}, {Name: ":scheme", Value: "https"},
		{Name: ":authority", Value: r.Host}, {Name: ":path", Value: r.Path},
	}
	for _, field := range append(pseudo, r.Fields...) {
		_ = c.encoder.WriteField(field) // a buffer takes everything
	}
	part := c.head.Next(maxFrame)
	isLast := func() bool { return c.head.Len() == 0 && !r.Unfinished }
	err := c.framer.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: part, EndStream: !r.BodyFollows, EndHeaders: isLast()})
	for err == nil && c.head.Len() > 0 {
		part = c.head.Next(maxFrame)
		err = c.framer.WriteContinuation(id, isLast(), part)
	}
	return id, err
}

// SendBody sends up to 16 KiB of a request's body, and does not end it.
func (c *Conn) SendBody(id uint32, part []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	return c.framer.WriteData(id, false, part)
}

// Streams returns all that were started, by their ids.
func (c *Conn) Streams() map[uint32]Stream {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.streams)
}

// Closed reports whether the connection has ended.
func (c *Conn) Closed() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.closed
}

// Close ends the connection.
func (c *Conn) Close() error { return c.conn.Close() }

func (c *Conn) update(id uint32, change func(*Stream)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.streams[id]
	change(&s)
	c.streams[id] = s
}

func (c *Conn) read() {
	for {
		frame, err := c.framer.ReadFrame()
		if err != nil {
			c.markClosed()
			return
		}
		c.note(frame)
	}
}

func (c *Conn) note(frame http2.Frame) {
	switch f := frame.(type) {
	case *http2.MetaHeadersFrame:
		c.update(f.StreamID, func(s *Stream) {
			if s.Status < 200 { // trailers have no status
				s.Status, _ = strconv.Atoi(f.PseudoValue("status"))
			}
			s.Ended = f.StreamEnded()
		})
	case *http2.DataFrame:
		c.update(f.StreamID, func(s *Stream) { s.Ended = f.StreamEnded() })
	case *http2.RSTStreamFrame:
		c.update(f.StreamID, func(s *Stream) { s.Reset = !s.Ended })
	case *http2.GoAwayFrame:
		c.dropAfter(f.LastStreamID)
	case *http2.SettingsFrame:
		if !f.IsAck() {
			go c.acknowledge() // a writer may be waiting for the server, which waits for this reader
		}
	}
}

func (c *Conn) acknowledge() {
	c.writing.Lock()
	defer c.writing.Unlock()
	if !c.inHead {
		_ = c.framer.WriteSettingsAck() // the reader notices a closed connection
	}
}

func (c *Conn) markClosed() {
	c.dropAfter(0)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
}

// dropAfter notes that the server has given up all streams after one.
func (c *Conn) dropAfter(last uint32) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.leaving = true
	for id, s := range c.streams {
		if id > last {
			s.Reset = !s.Ended
			c.streams[id] = s
		}
	}
}
