// Package dash is the door for browsers: the sign-in redirects, and Dash with
// its templates and styles. Fill in a [Web] and call [Web.Register].
package dash

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"irondoor/internal/account"
	"irondoor/internal/config"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/identity"
	"irondoor/internal/limit"
	"irondoor/internal/oauth"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/signin"
	"irondoor/internal/store"
)

// Web serves the pages.
type Web struct {
	Config   *config.Config
	Router   *httpkit.Router
	Sessions *session.Manager
	Browsers *signin.Browsers
	Accounts *account.Desk
	Registry *registry.Registry
	OAuth    *oauth.Provider
	DB       *store.DB
	Document *openapi.Document
	Sandbox  bool // labels every page

	cookies httpkit.Cookies
	pages   *pages
	guesses *limit.Limiter // of codes, whatever the general rate limit is
}

// Register adds every route to the router.
func (wb *Web) Register() {
	wb.cookies, wb.pages = httpkit.NewCookies(wb.Config), loadPages(wb.Config.Catalogue)
	wb.guesses = limit.New(10, 5*time.Minute)
	wb.addAssets()
	wb.addSignIn()
	wb.addAccount()
	wb.addConsent()
	wb.addAuthorize()
	wb.addDevice()
	wb.addServices()
	wb.addAdmin()
	wb.addReference()
	wb.describe()
	wb.Router.HandleUnknown(wb.door(), config.DashPath+"/")
}

func (wb *Web) door() httpkit.Door { return httpkit.Door{Fail: wb.fail} }

// open adds a page that anyone may ask for.
func (wb *Web) open(route string, handler httpkit.Handler) {
	wb.Router.Handle(wb.door(), route, wb.guarded(handler))
}

// guarded does the checks that every page shares.
func (wb *Web) guarded(next httpkit.Handler) httpkit.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := wb.refuseForeignHost(r); err != nil {
			return err
		}
		if wb.underOtherLoopbackName(r) {
			return httpkit.Redirect(w, http.StatusFound, wb.Config.Origin+r.URL.RequestURI())
		}
		if r.Method == http.MethodPost {
			if err := wb.Router.RefuseCrossSite(r); err != nil {
				return err
			}
		}
		return next(w, r)
	}
}

// refuseForeignHost protects an operator who set only the two Microsoft
// variables from sending their players to the original deployment's domains.
func (wb *Web) refuseForeignHost(r *http.Request) error {
	if wb.Config.OriginSource != config.FromOriginal || identity.Origin(&url.URL{Scheme: "https", Host: r.Host}) == wb.Config.Origin {
		return nil
	}
	return identity.Errorf(identity.Invalid, "public_url_unset", "This server does not know its own address yet, so it signs nobody in. "+
		"Whoever runs it must set its public URL with IRONDOOR_PUBLIC_URL.")
}

// underOtherLoopbackName spots a browser at 127.0.0.1 when the public URL says
// localhost, or the reverse. Its cookies would be lost on the way back from Microsoft.
func (wb *Web) underOtherLoopbackName(r *http.Request) bool {
	asked := url.URL{Host: r.Host}
	public, err := url.Parse(wb.Config.Origin)
	return err == nil && r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Mode") == "navigate" &&
		identity.IsLoopback(public.Hostname()) && identity.IsLoopback(asked.Hostname()) &&
		asked.Port() == public.Port() && asked.Hostname() != public.Hostname()
}

// visit is a request from a browser that is signed in to Dash.
type visit struct {
	*http.Request
	w    http.ResponseWriter
	pass *session.Pass
	form url.Values // of a POST
}

// private adds a page that needs Dash's cookie.
func (wb *Web) private(route string, handler func(visit) error) { wb.open(route, wb.signedIn(handler)) }

// signedIn sends a browser without Dash's cookie to sign in first, and come back.
func (wb *Web) signedIn(handler func(visit) error) httpkit.Handler {
	return wb.signedInTaking(httpkit.SmallBody, handler)
}

// signedInTaking is signedIn for a page whose form may be as large as limit.
func (wb *Web) signedInTaking(limit int64, handler func(visit) error) httpkit.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		pass, err := wb.visitor(r)
		switch {
		case err != nil:
			return err
		case pass == nil && r.Method == http.MethodPost && r.URL.RawQuery == "": // only consent pages post to themselves
			return wb.goTo(w, signInPath(""))
		case pass == nil:
			return wb.goTo(w, signInPath(r.URL.RequestURI()))
		}
		v := visit{Request: r, w: w, pass: pass}
		return wb.Router.InTurn(w, r, wb.actor(v), limit > httpkit.SmallBody, func() (err error) {
			if r.Method == http.MethodPost {
				if v.form, err = readForm(w, r, limit); err != nil {
					return err
				}
			}
			return handler(v)
		})
	}
}

// visitor returns who is signed in to Dash, or nil.
func (wb *Web) visitor(r *http.Request) (*session.Pass, error) {
	pass, err := wb.Sessions.CheckFirst(r.Context(), wb.cookies.Dash(r))
	if identity.Is(err, identity.Unproven) || err == nil && !pass.Scopes.Has(identity.ScopeAccountManage) {
		return nil, nil
	}
	return pass, err
}

// goTo moves to a path on this server. A browser carries a fragment through
// redirects unless one brings its own, so the empty one drops any token.
func (wb *Web) goTo(w http.ResponseWriter, path string) error {
	if !strings.Contains(path, "#") {
		path += "#"
	}
	return httpkit.Redirect(w, http.StatusSeeOther, path)
}
