package web

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"

	"irondoor/internal/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
)

// notSession replaces prompt=login and max_age while the player signs in again.
// It names the session that will not do, so that they are asked exactly once.
const notSession = "irondoor_not_session"

func (wb *Web) addAuthorize() {
	// Not wb.open, since an app may send its request here by POST from its own site.
	for _, method := range []string{"GET ", "POST "} {
		wb.Router.Handle(wb.door(), method+authorizePath, wb.Router.Limited(wb.authorize))
	}
}

func (wb *Web) authorize(w http.ResponseWriter, r *http.Request) error {
	v := visit{Request: r, w: w}
	params, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return identity.BadRequest("The query string is malformed.")
	}
	if r.Method == http.MethodPost {
		if v.form, err = httpkit.ReadForm(w, r); err != nil {
			return err
		}
		if !v.form.Has("decision") {
			return wb.authorizeByPost(v)
		}
	}
	return wb.guarded(func(http.ResponseWriter, *http.Request) error { return wb.decideAuthorization(v, params) })(w, r)
}

// authorizeByPost turns an app's POST into a GET, because a browser sends no
// SameSite=Lax cookie with a POST from another site.
func (wb *Web) authorizeByPost(v visit) error {
	s, err := wb.OAuth.Client(v.Context(), v.form)
	if err != nil {
		return err
	}
	if _, err := wb.OAuth.ParseAuthorization(s, v.form); err != nil {
		return wb.refuseApp(v, v.form, err)
	}
	return httpkit.Redirect(v.w, http.StatusSeeOther, authorizePath+"?"+v.form.Encode())
}

// answerApp returns to the redirect, which Client has matched, with state and iss (RFC 9207).
func (wb *Web) answerApp(v visit, params url.Values, pairs ...string) error {
	return v.sendTo(httpkit.WithQuery(params.Get("redirect_uri"), append(pairs, "state", params.Get("state"), "iss", wb.Config.Origin)...))
}

func (wb *Web) refuseApp(v visit, params url.Values, cause error) error {
	e := wb.Router.Report(v.Request, cause)
	code, description := httpkit.OAuthError(e)
	if e.Kind == identity.Forbidden {
		code = "access_denied"
	}
	return wb.answerApp(v, params, "error", code, "error_description", description)
}

func (wb *Web) decideAuthorization(v visit, params url.Values) error {
	s, err := wb.OAuth.Client(v.Context(), params)
	if err != nil {
		return err
	}
	refuse := func(cause error) error { return wb.refuseApp(v, params, cause) }
	a, err := wb.OAuth.ParseAuthorization(s, params)
	if err != nil {
		return refuse(err)
	}
	if len(params.Encode()) > maxReturnPath-200 { // room for the path and notSession
		return refuse(oauth.Fault("invalid_request", "The request is too long. Shorten its state."))
	}
	if v.pass, err = wb.visitor(v.Request); err != nil {
		return refuse(err)
	}

	silent := a.Prompt.Has(oauth.PromptNone)
	stale := v.pass != nil && (wb.OAuth.WantsFreshSignIn(a, v.pass) || params.Get(notSession) == identity.Digest(v.pass.SessionID))
	if v.pass == nil || stale || a.Prompt.Has(oauth.PromptSelectAccount) {
		if silent {
			return refuse(oauth.Fault("login_required", "The player must sign in."))
		}
		return wb.goTo(v.w, signInPath(afterSignIn(params, a, v, stale)))
	}

	allow := func() error {
		code, err := wb.OAuth.Authorize(v.Context(), v.pass, a, wb.Router.Client(v.Request))
		if err != nil {
			return refuse(err)
		}
		return wb.answerApp(v, params, "code", code)
	}
	if silent {
		if consented, err := wb.Registry.Consented(v.Context(), v.pass, a.Request); !consented {
			return refuse(cmp.Or(err, oauth.Fault("consent_required", "The player must be asked.")))
		}
		return allow()
	}
	return wb.ask(v, question{
		Request: a.Request, Always: a.Prompt.Has(oauth.PromptConsent), allow: allow,
		cancel: func() error { return refuse(oauth.Fault("access_denied", "The sign-in was cancelled.")) },
	})
}

// afterSignIn returns the same request, less the demands that the sign-in page meets.
func afterSignIn(params url.Values, a oauth.Authorization, v visit, stale bool) string {
	next := maps.Clone(params)
	next.Del("prompt")
	if a.Prompt.Has(oauth.PromptConsent) {
		next.Set("prompt", oauth.PromptConsent)
	}
	if stale || v.pass == nil {
		next.Del("max_age")
	}
	if stale {
		next.Set(notSession, identity.Digest(v.pass.SessionID))
	}
	return authorizePath + "?" + next.Encode()
}
