package load

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"slices"
	"strconv"
)

const maxBody = 1 << 20

// Response is a server's answer. Body is valid until the connection's next request.
type Response struct {
	Status int
	Body   []byte
}

// Expect fails unless the response has this status and its body holds text.
func (r Response) Expect(status int, text []byte) error {
	if r.Status != status {
		return fmt.Errorf("got status %d, want %d: %.200q", r.Status, status, r.Body)
	}
	if !bytes.Contains(r.Body, text) {
		return fmt.Errorf("got a body without %s: %.200q", text, r.Body)
	}
	return nil
}

// reader reads HTTP/1.1 responses. It does the least that finds their ends,
// because net/http's client costs as much CPU as the server under test.
type reader struct {
	in       *bufio.Reader
	body     []byte
	user     []byte // The last response's X-Auth-Request-User.
	location []byte // Its Location.
}

func newReader(in io.Reader) *reader {
	return &reader{in: bufio.NewReader(in)}
}

func (r *reader) next() (Response, error) {
	status, err := r.status()
	if err != nil {
		return Response{}, err
	}
	r.user, r.location = r.user[:0], r.location[:0]
	length, chunked, err := r.headers()
	switch {
	case err != nil:
		return Response{}, err
	case status == http.StatusNoContent || status == http.StatusNotModified:
		r.body = r.body[:0]
	case chunked:
		err = r.readChunks()
	case length >= 0:
		r.body = slices.Grow(r.body[:0], length)[:length]
		_, err = io.ReadFull(r.in, r.body)
	default:
		err = errors.New("it has neither a length nor chunks, so the connection cannot be reused")
	}
	if err != nil {
		return Response{}, fmt.Errorf("read the body: %w", err)
	}
	return Response{Status: status, Body: r.body}, nil
}

func (r *reader) line() ([]byte, error) {
	raw, err := r.in.ReadSlice('\n')
	if err != nil {
		return nil, fmt.Errorf("read a line: %w", err)
	}
	line, ok := bytes.CutSuffix(raw, []byte("\r\n"))
	if !ok {
		return nil, fmt.Errorf("line %.80q does not end in CRLF", raw)
	}
	return line, nil
}

func (r *reader) status() (int, error) {
	line, err := r.line()
	if err != nil {
		return 0, err
	}
	rest, ok := bytes.CutPrefix(line, []byte("HTTP/1.1 "))
	code, _, _ := bytes.Cut(rest, []byte(" "))
	status, err := strconv.Atoi(string(code))
	if !ok || err != nil || status < 200 || status > 599 {
		return 0, fmt.Errorf("%.80q is not a final HTTP/1.1 status line", line)
	}
	return status, nil
}

// headers reads to the empty line. The length is -1 where none is given.
func (r *reader) headers() (length int, chunked bool, err error) {
	length = -1
	for {
		line, err := r.line()
		if err != nil || len(line) == 0 {
			return length, chunked, err
		}
		name, value, ok := bytes.Cut(line, []byte(":"))
		switch {
		case !ok:
			return 0, false, fmt.Errorf("header %.80q has no colon", line)
		case isHeader(name, "Content-Length"):
			length, err = strconv.Atoi(string(bytes.TrimSpace(value)))
			if err != nil || length < 0 || length > maxBody {
				return 0, false, fmt.Errorf("%.80q is not a length from 0 to %d", line, maxBody)
			}
		case isHeader(name, "X-Auth-Request-User"):
			r.user = append(r.user, bytes.TrimSpace(value)...)
		case isHeader(name, "Location"):
			r.location = append(r.location, bytes.TrimSpace(value)...)
		case isHeader(name, "Transfer-Encoding"):
			if chunked = bytes.EqualFold(bytes.TrimSpace(value), []byte("chunked")); !chunked {
				return 0, false, fmt.Errorf("%.80q is not chunked", line)
			}
		}
	}
}

func isHeader(name []byte, want string) bool {
	return len(name) == len(want) && bytes.EqualFold(name, []byte(want))
}

func (r *reader) readChunks() error {
	body := bytes.NewBuffer(r.body[:0])
	if _, err := body.ReadFrom(io.LimitReader(httputil.NewChunkedReader(r.in), maxBody+1)); err != nil {
		return err
	}
	if r.body = body.Bytes(); len(r.body) > maxBody {
		return fmt.Errorf("it is over %d bytes", maxBody)
	}
	_, _, err := r.headers() // The trailers, or just their empty line.
	return err
}
