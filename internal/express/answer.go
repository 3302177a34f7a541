package express

import (
	"bytes"
	"cmp"
	"net/http"
	"strconv"
	"time"
)

// answer is an http.ResponseWriter that holds a whole response. A connection reuses one.
type answer struct {
	header     http.Header
	status     int
	body, wire bytes.Buffer
}

func (a *answer) reset() {
	if a.header == nil {
		a.header = http.Header{}
	}
	clear(a.header)
	a.status = 0
	a.body.Reset()
}

func (a *answer) Header() http.Header { return a.header }

func (a *answer) WriteHeader(status int) { a.status = cmp.Or(a.status, status) }

func (a *answer) Write(p []byte) (int, error) {
	a.WriteHeader(http.StatusOK)
	return a.body.Write(p)
}

func (a *answer) encode(now time.Time) []byte {
	a.WriteHeader(http.StatusOK)
	a.wire.Reset()
	start := strconv.AppendInt(append(a.wire.AvailableBuffer(), "HTTP/1.1 "...), int64(a.status), 10)
	start = append(append(append(start, ' '), http.StatusText(a.status)...), "\r\nDate: "...)
	start = append(now.UTC().AppendFormat(start, http.TimeFormat), "\r\nContent-Length: "...)
	a.wire.Write(append(strconv.AppendInt(start, int64(a.body.Len()), 10), "\r\n"...))
	_ = a.header.Write(&a.wire) // which keeps line breaks out; a buffer takes every write
	a.wire.WriteString("\r\n")
	a.wire.Write(a.body.Bytes())
	return a.wire.Bytes()
}
