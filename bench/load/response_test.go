package load

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"
)

const (
	sized   = "HTTP/1.1 200 OK\r\nDate: today\r\ncontent-LENGTH:  5\r\n\r\nhello"
	empty   = "HTTP/1.1 204 No Content\r\n\r\n"
	chunked = "HTTP/1.1 401 Unauthorized\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nno\r\n3\r\n go\r\n0\r\nA: b\r\n\r\n"
)

func TestReaderFindsTheEndOfEachResponse(t *testing.T) {
	const stream = sized + empty + chunked + sized
	for _, in := range []io.Reader{strings.NewReader(stream), iotest.OneByteReader(strings.NewReader(stream))} {
		r := newReader(in)
		for _, want := range []Response{{200, []byte("hello")}, {204, nil}, {401, []byte("no go")}, {200, []byte("hello")}} {
			got, err := r.next()
			if err != nil || got.Status != want.Status || !bytes.Equal(got.Body, want.Body) {
				t.Fatalf("got %d %q, %v; want %d %q", got.Status, got.Body, err, want.Status, want.Body)
			}
		}
	}
}

func TestReaderRefusesEveryTruncation(t *testing.T) {
	for _, whole := range []string{sized, empty, chunked} {
		for end := range len(whole) {
			if _, err := newReader(strings.NewReader(whole[:end])).next(); err == nil {
				t.Errorf("accepted %q", whole[:end])
			}
		}
	}
}

func TestReaderNamesWhatIsWrong(t *testing.T) {
	const ok = "HTTP/1.1 200 OK\r\n"
	for _, c := range []struct{ in, want string }{
		{"HTTP/1.0 200 OK\r\n\r\n", "status line"},
		{"HTTP/1.1 100 Continue\r\n\r\n", "status line"},
		{"HTTP/1.1 200 OK\n\n", "CRLF"},
		{ok + "\r\n", "neither a length nor chunks"},
		{ok + "oops\r\n\r\n", "no colon"},
		{ok + "Content-Length: -1\r\n\r\n", "not a length"},
		{ok + "Content-Length: 1048577\r\n\r\n", "not a length"},
		{ok + "Transfer-Encoding: gzip\r\n\r\n", "not chunked"},
		{ok + "Transfer-Encoding: chunked\r\n\r\n100001\r\n" + strings.Repeat("x", maxBody+1), "is over"},
	} {
		if _, err := newReader(strings.NewReader(c.in)).next(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %q", c.in, err, c.want)
		}
	}
}

func TestReaderAllocatesNothing(t *testing.T) {
	r := newReader(strings.NewReader(strings.Repeat(sized, 101)))
	allocations := testing.AllocsPerRun(100, func() {
		if _, err := r.next(); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a response", allocations)
	}
}

// FuzzReader holds the reader to net/http wherever both accept the input.
func FuzzReader(f *testing.F) {
	for _, seed := range []string{sized, empty, chunked} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, in []byte) {
		got, err := newReader(bytes.NewReader(in)).next()
		if err != nil {
			return
		}
		want, err := http.ReadResponse(bufio.NewReader(bytes.NewReader(in)), nil)
		if err != nil {
			return
		}
		body, err := io.ReadAll(want.Body)
		if err == nil && (got.Status != want.StatusCode || !bytes.Equal(got.Body, body)) {
			t.Fatalf("got %d %q, net/http has %d %q", got.Status, got.Body, want.StatusCode, body)
		}
	})
}
