package gate

import (
	"errors"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"irondoor/internal/door/httpkit"
)

// This file is about a site that answers before a request's body has ended. On HTTP/1.1, net/http
// would drop part of that body, and wait for the rest after the handler, where nothing counts or cuts it.

// These limit the rest of a body once the site has answered. Many clients read no answer until they have sent all.
const (
	uploadPatience = 5 * time.Second
	mostLeftOver   = 256 << 10 // as in net/http
)

// upload is the body of a request on HTTP/1.1.
type upload struct {
	of           *http.Request
	begun, ended atomic.Bool
}

func (u *upload) Read(p []byte) (int, error) {
	u.begun.Store(true)
	n, err := u.of.Body.Read(p)
	if errors.Is(err, io.EOF) {
		u.of.Trailer = nil // they can come unannounced, and so uncounted
		u.ended.Store(true)
	}
	return n, err
}

// watchUpload takes the copy of the request that goes to the proxy.
func (o *openRequest) watchUpload(r *http.Request) {
	if r.ProtoMajor == 1 && r.ContentLength != 0 {
		o.upload = &upload{of: o.Request}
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

// endUpload drops what the site has not taken, while the request still counts and can be cut.
func (o *openRequest) endUpload() {
	if !o.isUploading() {
		return
	}
	o.limitUpload()
	if o.Close && o.ContentLength > 0 { // for which net/http reads none of it
		_, _ = io.CopyN(io.Discard, o.Body, mostLeftOver)
	}
	_ = o.Body.Close() // the connection ends either way
}

func (o *openRequest) limitUpload() {
	o.mu.Lock()
	defer o.mu.Unlock()
	neverAskedFor := o.Header["Expect"] != nil && !o.upload.begun.Load()
	switch {
	case o.wasCut:
	case neverAskedFor:
		httpkit.StopWaiting(o.w)
	default:
		_ = http.NewResponseController(o.w).SetReadDeadline(time.Now().Add(uploadPatience)) // fails if the visitor has left
	}
}
