// Package page holds what the doors with pages share: the layout and styles, the
// signed-in visitor, and the consent question. Call [New], let each door
// [Kit.AddTemplates], add routes with [Kit.Open] and [Kit.Private], and answer
// them with [Show].
package page

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/limit"
	"irondoor/internal/registry"
	"irondoor/internal/session"
)

// Kit is safe for concurrent use once every door has added its templates.
type Kit struct {
	Config   *config.Config
	Router   *httpkit.Router
	Sessions *session.Manager
	Registry *registry.Registry
	Document *openapi.Document
	Sandbox  bool // labels every page

	// New sets the rest.
	Cookies httpkit.Cookies
	Guesses *limit.Limiter // of codes, whatever the general rate limit is
	pages   *pages
}

// New completes a Kit, and adds the routes of the styles and scripts.
func New(k Kit) *Kit {
	k.Cookies, k.pages = httpkit.NewCookies(k.Config), newPages(k.Config.Catalogue)
	k.Guesses = limit.New(10, 5*time.Minute)
	k.AddTemplates(files)
	k.addAssets()
	k.Open("POST /dash/language", k.switchLanguage)
	return &k
}

// Door shows errors as pages.
func (k *Kit) Door() httpkit.Door { return httpkit.Door{Fail: k.Fail} }

// Open adds a page that anyone may ask for.
func (k *Kit) Open(route string, handler httpkit.Handler) {
	k.Router.Handle(k.Door(), route, k.Guarded(handler))
}

// Guarded does the checks that every page shares.
func (k *Kit) Guarded(next httpkit.Handler) httpkit.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := k.refuseForeignHost(r); err != nil {
			return err
		}
		if k.underOtherLoopbackName(r) {
			return httpkit.Redirect(w, http.StatusFound, k.Config.Origin+r.URL.RequestURI())
		}
		if r.Method == http.MethodPost {
			if err := k.Router.RefuseCrossSite(r); err != nil {
				return err
			}
		}
		return next(w, r)
	}
}

// refuseForeignHost protects an operator who set only the two Microsoft
// variables from sending their players to the original deployment's domains.
func (k *Kit) refuseForeignHost(r *http.Request) error {
	if k.Config.OriginSource != config.FromOriginal || identity.Origin(&url.URL{Scheme: "https", Host: r.Host}) == k.Config.Origin {
		return nil
	}
	return identity.Errorf(identity.Invalid, "public_url_unset", "This server does not know its own address yet, so it signs nobody in. "+
		"Whoever runs it must set its public URL with IRONDOOR_PUBLIC_URL.")
}

// underOtherLoopbackName spots a browser at 127.0.0.1 when the public URL says
// localhost, or the reverse. Its cookies would be lost on the way back from Microsoft.
func (k *Kit) underOtherLoopbackName(r *http.Request) bool {
	asked := url.URL{Host: r.Host}
	public, err := url.Parse(k.Config.Origin)
	return err == nil && r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Mode") == "navigate" &&
		identity.IsLoopback(public.Hostname()) && identity.IsLoopback(asked.Hostname()) &&
		asked.Port() == public.Port() && asked.Hostname() != public.Hostname()
}

// Visit is a request from a browser that is signed in to Dash.
type Visit struct {
	*http.Request
	W      http.ResponseWriter
	Caller *session.Caller
	Form   url.Values // of a POST
}

// Private adds a page that needs Dash's cookie.
func (k *Kit) Private(route string, handler func(Visit) error) { k.Open(route, k.SignedIn(handler)) }

// SignedIn sends a browser without Dash's cookie to sign in first, and come back.
func (k *Kit) SignedIn(handler func(Visit) error) httpkit.Handler {
	return k.SignedInTaking(httpkit.SmallBody, handler)
}

// SignedInTaking is signedIn for a page whose form may be as large as limit.
func (k *Kit) SignedInTaking(limit int64, handler func(Visit) error) httpkit.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		caller, err := k.Visitor(r)
		switch {
		case err != nil:
			return err
		case caller == nil && r.Method == http.MethodPost && r.URL.RawQuery == "": // only consent pages post to themselves
			return GoTo(w, SignInPath(""))
		case caller == nil:
			return GoTo(w, SignInPath(r.URL.RequestURI()))
		case limit > MaxUpload && !k.Sessions.IsAdmin(caller):
			return k.Sessions.Actor(caller).RequireAdmin()
		}
		v := Visit{Request: r, W: w, Caller: caller}
		return k.Router.InTurn(w, r, k.Actor(v), limit > httpkit.SmallBody, func() (err error) {
			if r.Method == http.MethodPost {
				if v.Form, err = readForm(w, r, limit); err != nil {
					return err
				}
			}
			return handler(v)
		})
	}
}

// Visitor returns who is signed in to Dash, or nil.
func (k *Kit) Visitor(r *http.Request) (*session.Caller, error) {
	caller, err := k.Sessions.CheckFirst(r.Context(), k.Cookies.Dash(r))
	if identity.Is(err, identity.Unproven) || err == nil && !caller.Scopes.Has(identity.ScopeAccountManage) {
		return nil, nil
	}
	return caller, err
}

// GoTo moves to a path on this server. A browser carries a fragment through
// redirects unless one brings its own, so the empty one drops any token.
func GoTo(w http.ResponseWriter, path string) error {
	if !strings.Contains(path, "#") {
		path += "#"
	}
	return httpkit.Redirect(w, http.StatusSeeOther, path)
}

// Actor is who acts in a visit.
func (k *Kit) Actor(v Visit) identity.Actor { return k.Sessions.Actor(v.Caller) }
