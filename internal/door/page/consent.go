package dash

import (
	"net/http"
	"net/url"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// question is one flow's use of the consent page. The page posts to the URL
// that showed it, so a flow has one handler for both.
type question struct {
	registry.Request
	Always   bool   // ask even if the player has agreed before
	UserCode string // for the player to compare with their device
	allow    func() error
	cancel   func() error
}

type consentView struct {
	question
	ReturnsTo string
	Here      string
	SwitchURL string
	Shown     string
	Refusal   string // why the player cannot go on
}

// ask shows the consent page, or acts on its answer.
func (wb *Web) ask(v visit, q question) error {
	if v.form.Get("decision") == "cancel" {
		return q.cancel()
	}
	here := returnPath(v.URL.RequestURI())
	page := consentView{
		question: q, ReturnsTo: registry.ReturnsTo(q.Redirect), Here: here, SwitchURL: signInPath(here),
		// An answer counts only for what the page showed, and to whom.
		Shown: identity.Digest(string(v.pass.Player.ID), q.Service.ID, q.Scopes.String()),
	}
	f := frame{Template: "consent", Title: "Sign in to " + q.Service.Name, LeadsOut: true}
	consented, err := wb.Registry.Consented(v.Context(), v.pass, q.Request)
	switch {
	case identity.Is(err, identity.Forbidden):
		page.Refusal, f.Status = identity.AsError(err).Message, http.StatusForbidden
	case err != nil:
		return err
	case v.form.Get("decision") == "allow" && v.form.Get("shown") == page.Shown, v.form == nil && consented && !q.Always:
		return q.allow()
	}
	return show(wb, v, f, page)
}

func (wb *Web) addConsent() {
	wb.open("GET /v1/auth/service/exchange", wb.Router.Limited(wb.serviceExchange))
	// The request is checked first, so that nobody signs in only to meet an error.
	consent := wb.Router.Limited(func(w http.ResponseWriter, r *http.Request) error {
		req, state, err := wb.exchangeRequest(r)
		if err != nil {
			return err
		}
		return wb.signedIn(func(v visit) error { return wb.askForFragment(v, req, state) })(w, r)
	})
	wb.open("GET /dash/consent", consent)
	wb.open("POST /dash/consent", consent)
}

func (wb *Web) exchangeRequest(r *http.Request) (req registry.Request, state string, err error) {
	query := r.URL.Query()
	if state = query.Get("state"); returnPath("/dash/consent?"+query.Encode()) == accountPath {
		return req, "", identity.BadRequest("The request is too long to come back to after signing in. Shorten its state.")
	}
	req, err = wb.Registry.Exchange(r.Context(), query.Get("service"), query.Get("redirect"))
	return req, state, err
}

func (wb *Web) serviceExchange(w http.ResponseWriter, r *http.Request) error {
	req, state, err := wb.exchangeRequest(r)
	if err != nil {
		return err
	}
	dash, err := url.Parse(wb.Config.DashURL)
	if err != nil {
		return err
	}
	dash.Path = strings.TrimSuffix(dash.Path, "/") + "/consent"
	return httpkit.Redirect(w, http.StatusFound,
		httpkit.WithQuery(dash.String(), "service", req.Service.Slug, "redirect", req.Redirect, "state", state))
}

func (wb *Web) askForFragment(v visit, req registry.Request, state string) error {
	return wb.ask(v, question{
		Request: req,
		allow: func() error {
			issued, err := wb.Registry.Issue(v.Context(), v.pass, req, wb.Router.Client(v.Request))
			if err != nil {
				return err
			}
			return v.sendTo(withToken(req.Redirect, issued) + "&" + httpkit.Params("service", req.Service.Slug, "state", state))
		},
		cancel: func() error {
			return v.sendTo(httpkit.WithQuery(req.Redirect, "loginError", "The sign-in was cancelled.", "state", state))
		},
	})
}

// sendTo leaves for a matched redirect, and never repeats a POST there (RFC 9700 §4.12).
func (v visit) sendTo(location string) error {
	if v.Method == http.MethodPost {
		return httpkit.Redirect(v.w, http.StatusSeeOther, location)
	}
	return httpkit.Redirect(v.w, http.StatusFound, location)
}
