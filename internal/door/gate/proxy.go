package gate

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httputil"
	"strings"
	"sync"
	"time"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/upstream"
)

// An open stream holds one buffer for as long as it lasts.
const bufferSize = 16 << 10

type buffers struct{ pool sync.Pool }

func (b *buffers) Get() []byte {
	if buffer, ok := b.pool.Get().(*[bufferSize]byte); ok {
		return buffer[:]
	}
	return make([]byte, bufferSize)
}

func (b *buffers) Put(buffer []byte) { b.pool.Put((*[bufferSize]byte)(buffer)) }

func (g *Gate) newProxy() *httputil.ReverseProxy {
	return &httputil.ReverseProxy{
		Rewrite: g.rewrite, ModifyResponse: g.passBack, ErrorHandler: g.upstreamFailed, BufferPool: new(buffers),
		ErrorLog:  log.New(io.Discard, "", 0), // it would note every stream that a visitor leaves
		Transport: &g.transports,
	}
}

// passOn serves an admitted request from the site's upstream. The request stays open, and
// so can be cut, until the visitor has taken the answer.
func (g *Gate) passOn(q request, visitor *registry.Visitor, shown registry.Credential) {
	ctx, cancel := context.WithCancel(q.Context())
	defer cancel()
	o := &openRequest{request: q, visitor: visitor, shown: shown, weight: httpkit.Weight(q.Request), cancel: cancel}
	if !shown.Bearer && q.actsForOtherOrigin() {
		o.foreignOrigin = q.Header.Get("Origin")
	}
	o.forOtherPage = !shown.Bearer && q.fromOtherOrigin() && !httpkit.OpensTab(q.Request, q.method)
	if err := g.open.add(o, g.Config.RateLimit > 0); err != nil {
		g.Router.RefuseCrowd(q.w, q.Request, g, err)
		return
	}
	defer g.open.remove(o)
	o.setDeadlines(time.Time{}) // streams and large bodies outlast the server's time limits
	passing := q.WithContext(context.WithValue(ctx, openKey{}, o))
	o.watchUpload(passing)
	defer o.endUpload() // also where the proxy gives up with a panic
	g.proxy.ServeHTTP(q.w, passing)
	if !o.switched {
		o.deliver()
	}
}

type openKey struct{}

func openRequestOf(r *http.Request) *openRequest { return r.Context().Value(openKey{}).(*openRequest) }

func (g *Gate) rewrite(r *httputil.ProxyRequest) {
	o, out := openRequestOf(r.In), r.Out
	scheme, host, _ := strings.Cut(o.site.SiteURL, "://")
	out.URL.Scheme, out.URL.Host, out.URL.RawQuery = o.site.Upstream.Scheme, o.site.Upstream.Host, r.In.URL.RawQuery
	if out.Host = host; out.URL.Scheme == "https" { // its certificate is for its own name
		out.Host = ""
	}
	out.Trailer = nil // they could name the identity headers too
	for name := range out.Header {
		if claimsIdentity(name) {
			delete(out.Header, name)
		}
	}
	if out.Header["Upgrade"] != nil && !mayUpgrade(out) {
		delete(out.Header, "Upgrade")
		delete(out.Header, "Connection")
	}
	delete(out.Header, "Authorization")
	if own := sitesOwnAuthorization(r.In.Header, o.shown); len(own) > 0 {
		out.Header["Authorization"] = own
	}
	removeOurCookies(out.Header)
	setIdentity(out.Header, o.visitor)
	values := [...]string{o.from.String(), host, scheme}
	out.Header["X-Forwarded-For"], out.Header["X-Forwarded-Host"], out.Header["X-Forwarded-Proto"] = values[0:1:1], values[1:2:2], values[2:3:3]
}

// mayUpgrade allows only a WebSocket. Inside any other protocol, such as h2c, a member could send requests
// that nobody checks. So they could in a body that the site leaves unread, since an upgrade keeps its connection open.
func mayUpgrade(r *http.Request) bool {
	return r.Body == nil && strings.EqualFold(r.Header.Get("Upgrade"), "websocket")
}

// passBack adjusts the site's answer on its way to the visitor.
func (g *Gate) passBack(res *http.Response) error {
	o := openRequestOf(res.Request)
	o.switched = res.StatusCode == http.StatusSwitchingProtocols
	o.beginAnswer()
	limitCaching(o.request, res)
	g.correctAddresses(o.site, res.Header)
	refuseOurCookies(res.Header)
	if !o.shown.Bearer {
		limitSharing(o.site, res.Header)
	}
	return nil
}

func (g *Gate) upstreamFailed(w http.ResponseWriter, r *http.Request, cause error) {
	o := openRequestOf(r)
	if upstream.RefusedCertificate(cause) != "" {
		cause = fmt.Errorf("%w; `irondoor doctor` says how to trust it with --upstream-fingerprint", cause)
	}
	if r.Context().Err() == nil {
		o.state.UpstreamFailed.Inc()
	}
	e := identity.Errorf(identity.Unavailable, "site_down", "%s does not answer just now. Its server may be restarting, so try again in a minute.", o.site.Name)
	if o.state.warning.Allow() { // a map asks for hundreds of tiles
		_ = g.Router.Report(o.Request, e.Because(fmt.Errorf("the upstream of %s: %w", o.site.Slug, cause)))
	}
	o.beginAnswer()
	g.refuse(w, o.Request, refusal{e, http.StatusBadGateway, o.site, o.target})
}
