package express

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"slices"
	"time"

	"golang.org/x/net/http/httpguts"
)

// bufferSize is the longest request that is served here.
const bufferSize = 4096

// connection is one that the Lane has taken over.
type connection struct {
	*Lane
	conn   net.Conn
	peer   string
	unread []byte // received, and not yet part of a request

	buffer [bufferSize]byte
	source bytes.Reader
	parser *bufio.Reader
	answer answer
}

// takeOver answers r, and then the requests that follow it.
func (l *Lane) takeOver(w http.ResponseWriter, r *http.Request) {
	defer l.inside.Done()
	body, err := io.ReadAll(r.Body) // which plain has bounded
	if err != nil {
		// A second read of the body would end cleanly, and pass for an empty one.
		broken := *r
		broken.Body = io.NopCloser(io.MultiReader(bytes.NewReader(body), failing{err}))
		l.handler.ServeHTTP(w, &broken)
		return
	}
	conn, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		panic(http.ErrAbortHandler) // HTTP/1.1 always allows it, unless the connection is broken
	}
	c := &connection{Lane: l, conn: conn, peer: r.RemoteAddr, parser: bufio.NewReaderSize(nil, bufferSize)}
	c.unread, _ = buffered.Peek(buffered.Reader.Buffered())
	c.unread = slices.Clone(c.unread)
	if earlier, ok := conn.(*returned); ok {
		c.conn, c.unread = earlier.Conn, append(c.unread, earlier.unread...)
	}
	first := r.WithContext(context.Background())
	first.Body = io.NopCloser(bytes.NewReader(body))

	handedBack := false
	defer func() { // also after a panic
		if !handedBack {
			_ = c.conn.Close()
		}
	}()
	handedBack = c.serve(first) && l.back.give(&returned{c.conn, c.unread})
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

// serve reports whether the connection is still good, for the server to go on with.
func (c *connection) serve(r *http.Request) (good bool) {
	stop := context.AfterFunc(c.closing, func() { _ = c.conn.SetReadDeadline(longAgo()) })
	defer func() { good = stop() && good }()
	for ; r != nil; r = c.next() {
		c.answer.reset()
		c.handler.ServeHTTP(&c.answer, r)
		if c.closing.Err() != nil {
			c.answer.header.Set("Connection", "close")
		}
		now := time.Now()
		_ = c.conn.SetWriteDeadline(now.Add(c.server.WriteTimeout)) // a failure shows in the write
		if _, err := c.conn.Write(c.answer.encode(now)); err != nil || c.answer.header["Connection"] != nil {
			return false
		}
		if !c.await(now, r.Method == http.MethodPost) {
			return false
		}
	}
	return true
}

// await reports whether the next request has begun. Like net/http, it skips the
// few line breaks that old clients send after a POST (RFC 9112 §2.2).
func (c *connection) await(now time.Time, afterPost bool) bool {
	_ = c.conn.SetReadDeadline(now.Add(c.server.IdleTimeout)) // a failure shows in the read
	for skipped := 0; c.closing.Err() == nil; skipped++ {     // checked after the deadline, which closing also sets
		if len(c.unread) == 0 {
			n, err := c.conn.Read(c.buffer[:])
			if c.unread = c.buffer[:n]; n == 0 || err != nil {
				return false
			}
		}
		if !afterPost || skipped == 4 || c.unread[0] != '\r' && c.unread[0] != '\n' {
			return true
		}
		c.unread = c.unread[1:]
	}
	return false
}

// next takes a whole, plain request from what is unread, or leaves it all and returns nil.
func (c *connection) next() *http.Request {
	c.source.Reset(c.unread)
	c.parser.Reset(&c.source)
	r, err := http.ReadRequest(c.parser)
	if err != nil || !c.plain(r) || !wellFormed(r) {
		return nil
	}
	head := len(c.unread) - c.source.Len() - c.parser.Buffered()
	end := head + int(r.ContentLength)
	if end > len(c.unread) || !bytes.HasSuffix(c.unread[:head], []byte("\r\n\r\n")) {
		return nil
	}
	if r.ContentLength > 0 {
		r.Body = io.NopCloser(bytes.NewReader(c.unread[head:end]))
	}
	r.RemoteAddr, c.unread = c.peer, c.unread[end:]
	return r
}

// wellFormed makes the checks that net/http's server adds to ReadRequest.
func wellFormed(r *http.Request) bool {
	for name, values := range r.Header {
		if !httpguts.ValidHeaderFieldName(name) || slices.ContainsFunc(values, func(v string) bool { return !httpguts.ValidHeaderFieldValue(v) }) {
			return false
		}
	}
	return r.Host != "" && httpguts.ValidHostHeader(r.Host)
}
