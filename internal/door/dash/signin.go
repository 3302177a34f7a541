package dash

import (
	"cmp"
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/signin"
)

func (d *Dash) addSignIn() {
	limited := d.Router.Limited
	d.Open("GET /{$}", func(w http.ResponseWriter, _ *http.Request) error {
		return httpkit.Redirect(w, http.StatusFound, d.Config.DashURL)
	})
	d.Open("GET /dash", d.enter)
	d.Open("GET /dash/{$}", d.enter)
	d.Open("GET /dash/signin", d.signInPage)
	d.Open("POST /dash/signin/code", limited(d.gameCode))
	d.Open("GET /dash/signin/microsoft", limited(func(w http.ResponseWriter, r *http.Request) error {
		return d.startMicrosoft(w, r, signin.Destination{Path: page.ReturnPath(r.URL.Query().Get("next"))})
	}))
	d.Open("GET /v1/auth/microsoft/login", limited(d.microsoftLogin))
	d.Open("GET /v1/auth/microsoft/callback", limited(d.microsoftCallback))
	d.Router.Handle(httpkit.Door{Fail: d.Fail, CORS: true}, "GET /v1/auth/session/exchange", d.Guarded(limited(d.exchange)))
}

// enter is where the platform "dash" arrives. It always redirects, which takes
// the token out of the address bar without a script.
func (d *Dash) enter(w http.ResponseWriter, r *http.Request) error {
	if message := r.URL.Query().Get("loginError"); message != "" {
		return page.GoTo(w, page.SignInPath("", "loginError", message))
	}
	return page.GoTo(w, page.AccountPath)
}

func (d *Dash) microsoftLogin(w http.ResponseWriter, r *http.Request) error {
	to, err := destination(d.Config, r.URL.Query())
	if err != nil {
		return err
	}
	return d.startMicrosoft(w, r, to)
}

func (d *Dash) startMicrosoft(w http.ResponseWriter, r *http.Request, to signin.Destination) error {
	if !d.Config.Microsoft.On() {
		return httpkit.Redirect(w, http.StatusFound, d.Config.Origin+d.signInPathTo(to)+"#")
	}
	if to.Long() {
		d.Cookies.Park(w, r, to.Text(), signin.StateLife)
	}
	location, err := d.Browsers.StartMicrosoft(r.Context(), d.Cookies.MarkBrowser(w, r, signin.StateLife), to, page.WantsFreshSignIn(to.Path))
	if err != nil {
		return err
	}
	return httpkit.Redirect(w, http.StatusFound, location)
}

func (d *Dash) microsoftCallback(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	callback := signin.Callback{Code: query.Get("code"), Error: query.Get("error"), ErrorDescription: query.Get("error_description")}
	pending, found, err := d.Browsers.TakeState(r.Context(), query.Get("state"), d.Cookies.Browser(r))
	if err != nil {
		return err
	}
	if !found {
		var reported error // Microsoft's errors can come without a state
		if callback.Error != "" {
			reported = identity.AsError(callback.Failure()).Because(nil) // anyone could have sent it, so it is not for the log
		}
		return d.turnAway(w, r, signin.Destination{URL: d.Config.DashURL}, cmp.Or[error](reported, identity.Errorf(identity.Invalid, "invalid_state",
			"This sign-in has expired, was used already, or was started in another browser. Start again, with cookies allowed.")))
	}
	to, resumed := pending.Resume(d.Cookies.Parked(r))
	if !resumed { // a sign-in in another tab has taken its place
		to.Path = page.AccountPath
	} else if to.Long() {
		d.Cookies.Park(w, r, "", 0)
	}
	lease, err := d.Browsers.FinishMicrosoft(r.Context(), pending, callback, d.Router.Client(r))
	if err != nil {
		return d.turnAway(w, r, to, err)
	}
	return d.welcome(w, r, lease, to)
}
