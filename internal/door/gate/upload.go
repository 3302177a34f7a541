package gate

import (
	"errors"
	"io"
	"net/http"
	"sync/atomic"

	"irondoor/internal/door/httpkit"
)

// This file is about a site that answers before a request's body has ended. On HTTP/1.1, net/http
// would drop part of that body, and wait for the rest after the handler, where nothing counts or cuts it.

// upload is the body of a request on HTTP/1.1.
type upload struct {
	io.Reader
	ended atomic.Bool
}

func (u *upload) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	if errors.Is(err, io.EOF) {
		u.ended.Store(true)
	}
	return n, err
}

// watchUpload takes the copy of the request that goes to the proxy.
func (o *openRequest) watchUpload(r *http.Request) {
	if r.ProtoMajor == 1 && r.ContentLength != 0 {
		o.upload = &upload{Reader: r.Body}
		r.Body = io.NopCloser(o.upload)
	}
}

func (o *openRequest) isUploading() bool { return o.upload != nil && !o.upload.ended.Load() }

// beginAnswer leaves the rest of an upload to the site, since net/http drops none on a connection that ends.
func (o *openRequest) beginAnswer() {
	if o.isUploading() {
		httpkit.CloseAfterAnswer(o.w, o.Request)
	}
}

// endUpload is for the end of the handler.
func (o *openRequest) endUpload() {
	if o.isUploading() {
		httpkit.StopWaiting(o.w)
		_ = o.Body.Close() // the connection ends either way
	}
}
