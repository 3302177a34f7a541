// Package gate is the door that puts a login in front of a site which has none. It
// answers a reverse proxy's question about a request, or is the proxy itself. Call
// [New], serve the [Gate], and keep [Gate.Watch] running. Who may pass is decided
// in [registry.Gates].
package gate

import (
	"embed"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/metrics"
	"irondoor/internal/registry"
)

// ownPaths are Irondoor's under a site's host. They never reach the site.
const ownPaths = "/.irondoor/"

// The headers that tell a site who is there.
const (
	userHeader   = "X-Auth-Request-User"
	nameHeader   = "X-Auth-Request-Preferred-Username"
	groupsHeader = "X-Auth-Request-Groups"
)

//go:embed templates
var templates embed.FS

// Gate stands before the router, and takes the requests for the sites' hosts.
type Gate struct {
	*page.Kit
	gates      *registry.Gates
	counts     *metrics.Metrics
	states     sync.Map // of *siteState, by the service's id
	proxy      *httputil.ReverseProxy
	transports transports
	open       openRequests
}

// siteState is what stays the same for a service.
type siteState struct {
	metrics.Gate
	warning *rate.Limiter // of a dead upstream
	cookie  string        // the name's own part; sites on one host with different ports must not share it
}

// New adds the gate's routes to the router.
func New(kit *page.Kit, gates *registry.Gates, counts *metrics.Metrics) *Gate {
	g := &Gate{Kit: kit, gates: gates, counts: counts}
	g.proxy = g.newProxy()
	g.AddTemplates(templates)
	g.addChecks()
	g.addPages()
	return g
}

// request is a visitor's request to a site, whoever has received it.
type request struct {
	*http.Request
	w      http.ResponseWriter
	site   *registry.Site
	state  *siteState
	method string // the visitor's, where a proxy asks with another
	target string // the path and query
	from   netip.Addr

	methodHidden bool // a proxy has not said which it is
}

func (g *Gate) newRequest(w http.ResponseWriter, r *http.Request, slug, method, target string) (request, error) {
	site, err := g.gates.Site(r.Context(), slug)
	if err != nil {
		return request{}, err
	}
	state, known := g.states.Load(site.ID)
	if !known {
		state, _ = g.states.LoadOrStore(site.ID, &siteState{g.counts.Gate(site.Slug), rate.NewLimiter(rate.Every(time.Minute), 1), "site_" + site.Slug})
	}
	return request{
		Request: r, w: w, site: site, state: state.(*siteState), method: method, target: target, from: g.Router.Address(r),
	}, nil
}

func (q request) cookies() httpkit.Cookies { return httpkit.CookiesAt(q.site.SiteURL) }

// ServeHTTP serves nothing of Dash or the API under a site's host.
func (g *Gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	site := g.siteOf(r)
	if site == nil {
		g.Router.ServeHTTP(w, r)
		return
	}
	q, err := g.newRequest(w, r, site.Slug, r.Method, r.URL.RequestURI())
	if err == nil {
		err = g.serveSite(q)
	}
	if err != nil {
		g.fail(w, r, site, r.URL.RequestURI(), err)
	}
}

// Refuse answers with an error in place of ServeHTTP.
func (g *Gate) Refuse(w http.ResponseWriter, r *http.Request, err error) {
	site := g.siteOf(r)
	if site == nil {
		g.Router.Refuse(w, r, err)
		return
	}
	g.fail(w, r, site, r.URL.RequestURI(), err)
}

// siteOf returns nil for a request that is the router's.
func (g *Gate) siteOf(r *http.Request) *registry.Site {
	site := g.gates.AtHost(r.Host)
	if site == nil || g.isCheck(r, site) {
		return nil
	}
	return site
}

// isCheck spots a proxy's question that carries a visitor's Host. Passing it on to that
// site would turn any 200 of one site into a yes for another.
func (g *Gate) isCheck(r *http.Request, site *registry.Site) bool {
	rest, under := strings.CutPrefix(r.URL.Path, checkPath)
	return under && (site.Upstream == nil || fromProxy(r) || g.gates.Has(strings.TrimSuffix(rest, "/nginx")))
}

func fromProxy(r *http.Request) bool {
	return r.Header["X-Forwarded-Uri"] != nil || r.Header["X-Original-Url"] != nil
}

func (g *Gate) serveSite(q request) error {
	if q.Method == http.MethodConnect {
		return identity.Errorf(identity.WrongMethod, "method_not_allowed", "This site opens no tunnels.")
	}
	if err := requireRequestLine(q.Method, q.RequestURI); err != nil {
		return err
	}
	switch {
	case strings.HasPrefix(q.target, ownPaths):
		return g.serveOwn(q)
	case q.site.Upstream == nil || strings.HasSuffix(q.URL.Path, "/auth/verify") && fromProxy(q.Request):
		return identity.Errorf(identity.NotFound, "not_found", "Irondoor does not serve this address. Whoever runs the site should check its proxy's settings.")
	}
	visitor, shown, err := g.admit(q)
	if q.startsSignIn(err) {
		return g.startSignIn(q, q.target)
	} else if err != nil {
		return err
	}
	g.passOn(q, visitor, shown)
	return nil
}
