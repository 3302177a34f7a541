package gate

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/registry"
)

// openRequest is on its way through the proxy.
type openRequest struct {
	request
	visitor *registry.Visitor
	shown   registry.Credential
	weight  int
	cancel  context.CancelFunc
	upload  *upload // nil without a body, and on HTTP/2
	// foreignOrigin is set if the request has passed only because the site allows that origin.
	foreignOrigin string
	forOtherPage  bool // which has sent it with the member's cookie
	switched      bool // to a WebSocket, which has taken the connection over

	cutting  atomic.Bool
	mu       sync.Mutex
	finished bool // so its connection may serve another by now
	wasCut   bool
}

// setDeadlines fails only if the visitor has left.
func (o *openRequest) setDeadlines(deadline time.Time) {
	control := http.NewResponseController(o.w)
	_ = control.SetWriteDeadline(deadline)
	if o.ContentLength != 0 {
		_ = control.SetReadDeadline(deadline)
	}
}

// deliver waits until the end of the answer has left the server's buffer.
func (o *openRequest) deliver() {
	_ = http.NewResponseController(o.w).Flush() // fails if the visitor has left, or is cut
	o.endUpload()
	wasCut := o.finish()
	if wasCut {
		panic(http.ErrAbortHandler) // its connection must not serve another request
	}
	if o.ProtoMajor == 1 { // where net/http still ends both bodies after the handler
		o.setDeadlines(time.Now().Add(httpkit.AnswerPatience))
	}
}

// startCut does not wait, since a stalled HTTP/2 connection can hold up a cut, and would so hold up everyone's.
func (o *openRequest) startCut() {
	if o.cutting.Swap(true) {
		return
	}
	go func() {
		defer o.cutting.Store(false) // a request that was just beginning may have cleared its deadlines again
		o.cut()
	}()
}

// cut ends the request, unless it has finished.
func (o *openRequest) cut() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.finished {
		return
	}
	o.wasCut = true
	o.cancel()
	// Cancelling alone does not reach a visitor who has stopped reading or sending.
	control := http.NewResponseController(o.w)
	_ = control.SetWriteDeadline(time.Unix(1, 0))
	_ = control.SetReadDeadline(time.Unix(1, 0))
}

func (o *openRequest) finish() (wasCut bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.finished = true
	return o.wasCut
}

// hasLostOrigin reports whether the request rests on an origin that the site no longer allows.
func (o *openRequest) hasLostOrigin(site *registry.Site) bool {
	return o.foreignOrigin != "" && !slices.Contains(site.AllowedOrigins, o.foreignOrigin)
}

// hasLostGroup reports whether the site was told of a group that the visitor has left since. It may give rights by that.
func (o *openRequest) hasLostGroup(now *registry.Visitor) bool {
	if now.Groups == o.visitor.Groups {
		return false
	}
	present := strings.Split(now.Groups, ",")
	for group := range strings.SplitSeq(o.visitor.Groups, ",") {
		if !slices.Contains(present, group) {
			return true
		}
	}
	return false
}
