package dash

import (
	"cmp"
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/signin"
)

func (wb *Web) addSignIn() {
	limited := wb.Router.Limited
	wb.open("GET /{$}", func(w http.ResponseWriter, _ *http.Request) error {
		return httpkit.Redirect(w, http.StatusFound, wb.Config.DashURL)
	})
	wb.open("GET /dash", wb.enter)
	wb.open("GET /dash/{$}", wb.enter)
	wb.open("GET /dash/signin", wb.signInPage)
	wb.open("POST /dash/signin/code", limited(wb.gameCode))
	wb.open("GET /dash/signin/microsoft", limited(func(w http.ResponseWriter, r *http.Request) error {
		return wb.startMicrosoft(w, r, signin.Destination{Path: returnPath(r.URL.Query().Get("next"))})
	}))
	wb.open("GET /v1/auth/microsoft/login", limited(wb.microsoftLogin))
	wb.open("GET /v1/auth/microsoft/callback", limited(wb.microsoftCallback))
	wb.Router.Handle(httpkit.Door{Fail: wb.fail, CORS: true}, "GET /v1/auth/session/exchange", wb.guarded(limited(wb.exchange)))
}

// enter is where the platform "dash" arrives. It always redirects, which takes
// the token out of the address bar without a script.
func (wb *Web) enter(w http.ResponseWriter, r *http.Request) error {
	if message := r.URL.Query().Get("loginError"); message != "" {
		return wb.goTo(w, signInPath("", "loginError", message))
	}
	return wb.goTo(w, accountPath)
}

func (wb *Web) microsoftLogin(w http.ResponseWriter, r *http.Request) error {
	to, err := destination(wb.Config, r.URL.Query())
	if err != nil {
		return err
	}
	return wb.startMicrosoft(w, r, to)
}

func (wb *Web) startMicrosoft(w http.ResponseWriter, r *http.Request, to signin.Destination) error {
	if !wb.Config.Microsoft.On() {
		return httpkit.Redirect(w, http.StatusFound, wb.Config.Origin+wb.signInPathTo(to)+"#")
	}
	if to.Long() {
		wb.cookies.Park(w, r, to.Text(), signin.StateLife)
	}
	location, err := wb.Browsers.StartMicrosoft(r.Context(), wb.cookies.MarkBrowser(w, r, signin.StateLife), to, wantsFreshSignIn(to.Path))
	if err != nil {
		return err
	}
	return httpkit.Redirect(w, http.StatusFound, location)
}

func (wb *Web) microsoftCallback(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	callback := signin.Callback{Code: query.Get("code"), Error: query.Get("error"), ErrorDescription: query.Get("error_description")}
	pending, found, err := wb.Browsers.TakeState(r.Context(), query.Get("state"), wb.cookies.Browser(r))
	if err != nil {
		return err
	}
	if !found {
		var reported error // Microsoft's errors can come without a state
		if callback.Error != "" {
			reported = identity.AsError(callback.Failure()).Because(nil) // anyone could have sent it, so it is not for the log
		}
		return wb.turnAway(w, r, signin.Destination{URL: wb.Config.DashURL}, cmp.Or[error](reported, identity.Errorf(identity.Invalid, "invalid_state",
			"This sign-in has expired, was used already, or was started in another browser. Start again, with cookies allowed.")))
	}
	to, resumed := pending.Resume(wb.cookies.Parked(r))
	if !resumed { // a sign-in in another tab has taken its place
		to.Path = accountPath
	} else if to.Long() {
		wb.cookies.Park(w, r, "", 0)
	}
	lease, err := wb.Browsers.FinishMicrosoft(r.Context(), pending, callback, wb.Router.Client(r))
	if err != nil {
		return wb.turnAway(w, r, to, err)
	}
	return wb.welcome(w, lease, to)
}
