package gate

import (
	"net/http"
	"net/url"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// This file answers a request that does not pass. Whoever sees that answer finds a way on in it.

// refusal is why a request does not pass, and where it wanted to go.
type refusal struct {
	*identity.Error
	status int
	site   *registry.Site // nil where none is known
	target string         // the path and query
}

type failureView struct {
	*identity.Error
	Site                string
	RetryURL, SwitchURL string
	SignInURL           string
}

// fail answers with an error. The site is nil where none is known.
func (g *Gate) fail(w http.ResponseWriter, r *http.Request, site *registry.Site, target string, err error) {
	e := g.Router.Report(r, err)
	g.Router.SlowDownGuessing(r, e)
	httpkit.SetRetryAfter(w, e)
	g.refuse(w, r, refusal{e, httpkit.Status(e.Kind), site, target})
}

func (g *Gate) refuse(w http.ResponseWriter, r *http.Request, f refusal) {
	if r.ContentLength != 0 {
		httpkit.StopWaiting(w)
	}
	signedOut := f.status == http.StatusUnauthorized
	if signedOut {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	var err error
	switch {
	case f.site != nil && httpkit.Framed(r):
		err = g.showLink(w, r, f)
	case f.site != nil && signedOut && !httpkit.WantsPage(r): // which scripts and floods get, so it is no page
		w.Header().Set("Cache-Control", "no-store")
		http.Error(w, f.Message+"\n"+f.site.SiteURL+"/", f.status)
	default:
		err = g.showFailure(w, r, f)
	}
	if err != nil {
		http.Error(w, f.Message, f.status)
	}
}

func (g *Gate) showFailure(w http.ResponseWriter, r *http.Request, f refusal) error {
	data := failureView{Error: f.Error}
	switch {
	case f.site == nil:
		data.SignInURL = g.Config.Origin + page.SignInPath("")
	case f.status == http.StatusUnauthorized:
		data.SignInURL = f.site.SiteURL + startPath
	case f.status == http.StatusForbidden && f.Error != httpkit.ErrCrossSite:
		data.SwitchURL = g.Config.Origin + page.SignInPath(page.GatePath+f.site.Slug)
	default:
		data.RetryURL = f.site.SiteURL + "/"
	}
	if f.site != nil {
		data.Site = f.site.Name
	}
	frame := page.Frame{Template: "gate-failure", Title: "The site cannot be shown", Status: f.status, Base: g.Config.Origin}
	return page.Render(g.Kit, w, r, frame, data)
}

// showLink answers in a frame. Any page on the web can hold that frame, so this one is the
// same for every visitor and every cause, and its link is all that can be clicked.
func (g *Gate) showLink(w http.ResponseWriter, r *http.Request, f refusal) error {
	frame := page.Frame{Template: "gate-frame", Title: "Open in a new tab", Status: f.status, Base: g.Config.Origin, Framable: true}
	return page.Render(g.Kit, w, r, frame, struct{ Site, URL string }{f.site.Name, f.site.SiteURL + localPath(placeOf(f.target))})
}

// placeOf returns where on the site a request leads. Two of Irondoor's own paths name that in their query.
func placeOf(target string) string {
	if place, refused := strings.CutPrefix(target, refusalPath+"?"); refused {
		return place
	}
	rawQuery, starts := strings.CutPrefix(target, startPath+"?")
	if !starts {
		return target
	}
	query, _ := url.ParseQuery(rawQuery) // what cannot be read is missing
	return query.Get("path")
}

// explainRefusal is for nginx, which drops the page that comes with a refusal, and then asks for it here.
func (g *Gate) explainRefusal(q request) error {
	q.methodHidden = true
	if _, _, err := g.admit(q); err != nil {
		return err
	}
	return identity.Errorf(identity.Unavailable, "proxy_refused",
		"You may enter this site, but its web server did not let this request through. If that happens again, tell whoever runs it.")
}
