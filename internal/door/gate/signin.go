package gate

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// This file is the player's way: from the site to Dash, and back with a code. None of
// its redirects has a fragment of its own, so the browser carries the visitor's along.

const (
	startPath    = ownPaths + "start"
	callbackPath = ownPaths + "callback"
	signOutPath  = ownPaths + "signout"
	refusalPath  = ownPaths + "refusal"

	tieCookie = "tie_" // and a random end
	tieLife   = time.Hour
	maxTies   = 32

	maxLocalPath = 3000
	maxFragment  = 1000
)

// localPath checks a path and query to come back to. It is only ever put after the site's origin.
func localPath(target string) string {
	if !strings.HasPrefix(target, "/") || strings.HasPrefix(target, ownPaths) || len(target) > maxLocalPath ||
		strings.ContainsFunc(target, func(r rune) bool { return r <= ' ' || r == 0x7f || r == '#' }) {
		return "/"
	}
	return target
}

// serveOwn never answers 2xx, which a proxy would take for a pass.
func (g *Gate) serveOwn(q request) error {
	path, rawQuery, _ := strings.Cut(q.target, "?")
	query, _ := url.ParseQuery(rawQuery) // what cannot be read is missing
	switch {
	case q.method != http.MethodGet && q.method != http.MethodHead:
		q.w.Header().Set("Allow", http.MethodGet)
		return identity.Errorf(identity.WrongMethod, "method_not_allowed", "This address answers only GET.")
	case path == refusalPath:
		return g.explainRefusal(q)
	case httpkit.Framed(q.Request): // every other path leads to Dash, which no frame can show
		return errSignedOut
	case (path == startPath || path == callbackPath) && !maySignIn(q.Request, q.method):
		return errSignedOut
	case path == startPath:
		return g.startUnlessSignedIn(q, query.Get("path"))
	case path == callbackPath:
		return g.finishSignIn(q, query.Get("code"), query.Get("path"))
	case path == signOutPath:
		return httpkit.Redirect(q.w, http.StatusFound, g.Config.Origin+page.GatePath+q.site.Slug+"/signout")
	}
	return identity.Errorf(identity.NotFound, "not_found", "There is nothing at this address.")
}

// ties returns the cookies whose secrets tie a sign-in to this browser.
func (q request) ties() (ties []*http.Cookie) {
	for _, cookie := range q.Cookies() {
		if strings.HasPrefix(cookie.Name, q.cookies().Name(tieCookie)) && len(cookie.Value) == identity.SecretLength && len(ties) < maxTies {
			ties = append(ties, cookie)
		}
	}
	return ties
}

// holder returns whom the browser's cookie admits, or nil if it has no good one.
func (g *Gate) holder(q request) (*registry.Visitor, error) {
	visitor, _, err := g.byCookie(q)
	if identity.Is(err, identity.Unproven) || identity.Is(err, identity.Forbidden) {
		return nil, nil
	}
	return visitor, err
}

func (g *Gate) startUnlessSignedIn(q request, target string) error {
	holder, err := g.holder(q)
	if err != nil {
		return err
	}
	if holder != nil {
		return httpkit.Redirect(q.w, http.StatusFound, q.site.SiteURL+localPath(target))
	}
	return g.startSignIn(q, target)
}

// startSignIn uses a secret that the browser has already, so that cookies do not pile up. Tabs
// that start together each get one under a name of its own, so that none replaces another's.
func (g *Gate) startSignIn(q request, target string) error {
	tie := &http.Cookie{Name: q.cookies().Name(tieCookie + identity.NewSecret()[:8]), Value: identity.NewSecret()}
	if ties := q.ties(); len(ties) > 0 {
		tie = ties[0]
	}
	q.cookies().Keep(q.w, tie.Name, tie.Value, tieLife)
	if q.ContentLength != 0 {
		httpkit.StopWaiting(q.w)
	}
	return httpkit.Redirect(q.w, http.StatusFound,
		httpkit.WithQuery(g.Config.Origin+page.GatePath+q.site.Slug, "tie", registry.Tie(tie.Value), "path", localPath(target)))
}

func (g *Gate) finishSignIn(q request, code, target string) error {
	var secrets []string
	for _, tie := range q.ties() {
		secrets = append(secrets, tie.Value)
	}
	if err := g.Router.Limit(q.Request); err != nil {
		return err
	}
	holder, err := g.holder(q)
	if err != nil {
		return err
	}
	cookie, err := g.gates.RedeemCode(q.Context(), q.site, registry.Return{Code: code, Secrets: secrets, Holding: holder})
	if identity.Is(err, identity.Unproven) {
		return identity.BadRequest("You have been signed out. Start again.")
	}
	if err != nil {
		return err
	}
	if cookie.Value != "" {
		q.cookies().Keep(q.w, q.cookies().Name(q.state.cookie), cookie.Value, cookie.Life)
	}
	return httpkit.Redirect(q.w, http.StatusFound, q.site.SiteURL+localPath(target))
}

func (g *Gate) addPages() {
	g.Open("GET "+page.GatePath+"{slug}", g.leadOn)
	g.Private("GET "+page.GatePath+"{slug}/signout", func(v page.Visit) error {
		site, err := g.gates.Site(v.Context(), v.PathValue("slug"))
		if err != nil {
			return err
		}
		return page.Show(g.Kit, v, page.Frame{Template: "gate-signout", Title: "Sign out"}, site)
	})
}

type refusalView struct {
	*identity.Error
	Site, SwitchURL string
}

// leadOn is Dash's side: it signs the player in if need be, and sends them to the site with a code.
func (g *Gate) leadOn(w http.ResponseWriter, r *http.Request) error {
	if !maySignIn(r, r.Method) {
		return page.ErrNotOpened
	}
	if err := g.Router.Limit(r); err != nil {
		return err
	}
	site, err := g.gates.Site(r.Context(), r.PathValue("slug"))
	if err != nil {
		return err
	}
	query := r.URL.Query()
	tie, target := query.Get("tie"), localPath(query.Get("path"))
	here, fragment := httpkit.WithQuery(r.URL.Path, "tie", tie, "path", target), ""
	if text := query.Get("fragment"); text != "" && identity.PlainText(text, maxFragment) {
		here, fragment = httpkit.WithQuery(here, "fragment", text), "#"+text
	}
	if len(tie) != identity.SecretLength { // only the site can tie a sign-in to this browser
		return httpkit.Redirect(w, http.StatusFound, httpkit.WithQuery(site.SiteURL+startPath, "path", target)+fragment)
	}
	caller, err := g.Visitor(r)
	if err != nil {
		return err
	}
	if caller == nil {
		return httpkit.Redirect(w, http.StatusFound, g.Config.Origin+page.SignInPath(here))
	}
	visit := page.Visit{Request: r, W: w, Caller: caller}
	needsClick, err := g.needsClick(visit)
	if err != nil {
		return err
	}
	if needsClick {
		f := page.Frame{Template: "gate-continue", Title: "Continue"}
		return page.Show(g.Kit, visit, f, struct{ Site, URL string }{site.Name, here})
	}
	code, err := g.gates.IssueCode(r.Context(), site, caller, tie, g.Router.Client(r))
	if identity.Is(err, identity.Forbidden) {
		g.counts.Gate(site.Slug).Refused.Inc()
		f := page.Frame{Template: "gate-refusal", Title: "You cannot enter this site", Status: http.StatusForbidden}
		return page.Show(g.Kit, visit, f, refusalView{identity.AsError(err), site.Name, page.SignInPath(here)})
	} else if err != nil {
		return err
	}
	return httpkit.Redirect(w, http.StatusFound, httpkit.WithQuery(site.SiteURL+callbackPath, "code", code, "path", target)+fragment)
}

// needsClick keeps other pages from using up the day's sessions. A sibling can clear the site's cookie again and again.
func (g *Gate) needsClick(v page.Visit) (bool, error) {
	if !httpkit.Unprompted(v.Request) {
		return false, nil
	}
	return g.gates.HasUsedHalf(v.Context(), v.Caller.Player.ID)
}
