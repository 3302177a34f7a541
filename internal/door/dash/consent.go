package dash

import (
	"net/http"
	"net/url"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

func (d *Dash) addConsent() {
	d.Open("GET /v1/auth/service/exchange", d.Router.Limited(d.serviceExchange))
	// The request is checked first, so that nobody signs in only to meet an error.
	consent := d.Router.Limited(func(w http.ResponseWriter, r *http.Request) error {
		req, state, err := d.exchangeRequest(r)
		if err != nil {
			return err
		}
		return d.SignedIn(func(v page.Visit) error { return d.askForFragment(v, req, state) })(w, r)
	})
	d.Open("GET /dash/consent", page.OnlyAsPage(consent))
	d.Open("POST /dash/consent", consent)
}

func (d *Dash) exchangeRequest(r *http.Request) (req registry.Request, state string, err error) {
	query := r.URL.Query()
	if state = query.Get("state"); page.ReturnPath("/dash/consent?"+query.Encode()) == page.AccountPath {
		return req, "", identity.BadRequest("The request is too long to come back to after signing in. Shorten its state.")
	}
	req, err = d.Registry.Exchange(r.Context(), query.Get("service"), query.Get("redirect"))
	req.Unprompted = httpkit.Unprompted(r)
	return req, state, err
}

func (d *Dash) serviceExchange(w http.ResponseWriter, r *http.Request) error {
	req, state, err := d.exchangeRequest(r)
	if err != nil {
		return err
	}
	dash, err := url.Parse(d.Config.DashURL)
	if err != nil {
		return err
	}
	dash.Path = strings.TrimSuffix(dash.Path, "/") + "/consent"
	return httpkit.Redirect(w, http.StatusFound,
		httpkit.WithQuery(dash.String(), "service", req.Service.Slug, "redirect", req.Redirect, "state", state))
}

func (d *Dash) askForFragment(v page.Visit, req registry.Request, state string) error {
	return d.Ask(v, page.Question{
		Request: req,
		Allow: func() error {
			issued, err := d.Registry.Issue(v.Context(), v.Caller, req, d.Router.Client(v.Request))
			if err != nil {
				return err
			}
			return v.SendTo(withToken(req.Redirect, issued) + "&" + httpkit.Params("service", req.Service.Slug, "state", state))
		},
		Cancel: func() error {
			return v.SendTo(httpkit.WithQuery(req.Redirect, "loginError", "The sign-in was cancelled.", "state", state))
		},
	})
}
