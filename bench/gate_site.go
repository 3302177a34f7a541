package main

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httputil"
	"strconv"
	"sync"
	"time"

	"irondoor/bench/load"
)

const (
	userHeader = "X-Auth-Request-User"
	// nobody stands for the player where no login has named one.
	nobody = "00000000-0000-0000-0000-000000000000"
)

// tileRest fills a tile to 8 KiB, after the UUID of the player whom it was served to.
var tileRest = bytes.Repeat([]byte("#"), 8<<10-len(nobody))

// noise is the same size bytes each time, with no pattern that could hide a lost part.
func noise(size int64) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }

// summarize reads to the end, and returns the length and a checksum.
func summarize(r io.Reader) (string, error) {
	sum := crc32.NewIEEE()
	size, err := io.Copy(sum, r)
	return fmt.Sprintf("%d bytes, CRC %x", size, sum.Sum32()), err
}

// siteCommand is the site behind every proxy. Its client reports what it did not get.
type siteCommand struct{}

func (siteCommand) Run() error {
	mux, length := http.NewServeMux(), strconv.Itoa(len(nobody)+len(tileRest))
	mux.HandleFunc("GET /tile", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "image/png")
		w.Header().Set("Content-Length", length)
		w.Header().Set("Cache-Control", "max-age=86400")
		_, _ = io.WriteString(w, cmp.Or(r.Header.Get(userHeader), r.Header.Get("X-Forwarded-User"), nobody))
		_, _ = w.Write(tileRest)
	})
	mux.HandleFunc("GET /file/{size}", func(w http.ResponseWriter, r *http.Request) {
		size, _ := strconv.ParseInt(r.PathValue("size"), 10, 64)
		w.Header().Set("Content-Length", r.PathValue("size"))
		_, _ = io.Copy(w, noise(size))
	})
	mux.HandleFunc("PUT /file", func(w http.ResponseWriter, r *http.Request) {
		summary, _ := summarize(r.Body)
		_, _ = io.WriteString(w, summary)
	})
	mux.HandleFunc("GET /live", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		for ; r.Context().Err() == nil; time.Sleep(time.Second) {
			_, _ = fmt.Fprintf(w, "data: %s %d\n\n", r.Header.Get(userHeader), time.Now().UnixNano())
			_ = http.NewResponseController(w).Flush()
		}
	})
	return serve(mux)
}

// bareProxyCommand is the floor for passing a request on. Like the gate, it reuses
// its buffers and its connections, which a ReverseProxy left to its defaults does not.
type bareProxyCommand struct {
	Site string `arg:""`
}

func (b bareProxyCommand) Run() error {
	return serve(&httputil.ReverseProxy{
		Rewrite:    func(r *httputil.ProxyRequest) { r.Out.URL.Scheme, r.Out.URL.Host = "http", b.Site },
		Transport:  &http.Transport{MaxIdleConnsPerHost: 4 * load.Connections, DisableCompression: true},
		BufferPool: new(bufferPool),
	})
}

type bufferPool struct{ pool sync.Pool }

type buffer = [16 << 10]byte

func (p *bufferPool) Get() []byte {
	if b, ok := p.pool.Get().(*buffer); ok {
		return b[:]
	}
	return new(buffer)[:]
}

func (p *bufferPool) Put(b []byte) { p.pool.Put((*buffer)(b)) }

// bareCheckCommand is the floor for a proxy's question: one constant header, and no body.
type bareCheckCommand struct{}

func (bareCheckCommand) Run() error {
	return serve(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.Header().Set(userHeader, nobody) }))
}
