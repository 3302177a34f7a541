package gate

import (
	"bufio"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestAnUploadKeepsNoTrailers(t *testing.T) {
	const text = "POST / HTTP/1.1\r\nHost: map\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\nUnannounced: 1\r\n\r\n"
	r, err := http.ReadRequest(bufio.NewReader(strings.NewReader(text)))
	if err != nil {
		t.Fatal(err)
	}
	body, err := io.ReadAll(&upload{of: r})
	if err != nil || string(body) != "x" || r.Trailer != nil {
		t.Errorf("read %q with the error %v, and kept the trailers %v", body, err, r.Trailer)
	}
}
