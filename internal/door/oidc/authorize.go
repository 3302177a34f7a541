package dash

import (
	"cmp"
	"html/template"
	"maps"
	"net/http"
	"net/url"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
	"irondoor/internal/registry"
)

// notSession replaces prompt=login and max_age while the player signs in again.
// It names the session that will not do, so that they are asked exactly once.
const notSession = "irondoor_not_session"

// wantsFreshSignIn reports whether a return path asks the player to prove their account anew.
func wantsFreshSignIn(path string) bool {
	next, err := url.Parse(path)
	return err == nil && next.Query().Has(notSession)
}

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
		return wb.refuseApp(v, s, v.form, err)
	}
	return httpkit.Redirect(v.w, http.StatusSeeOther, authorizePath+"?"+v.form.Encode())
}

// answerURL is the redirect, which Client has matched, with state and iss (RFC 9207).
func (wb *Web) answerURL(params url.Values, pairs ...string) string {
	return httpkit.WithQuery(params.Get("redirect_uri"), append(pairs, "state", params.Get("state"), "iss", wb.Config.Origin)...)
}

type returnView struct {
	Message, Host string
	URL           template.URL // has passed the matcher, and may have an app's own scheme
}

func (wb *Web) refuseApp(v visit, s identity.Service, params url.Values, cause error) error {
	if identity.Is(cause, identity.Throttled) && params.Get("prompt") != oauth.PromptNone {
		return cause // it concerns the player, and an app would only send them here again
	}
	e := wb.Router.Report(v.Request, cause)
	code, description := httpkit.OAuthError(e)
	if e.Kind == identity.Forbidden {
		code = "access_denied"
	}
	back := wb.answerURL(params, "error", code, "error_description", description)
	if v.form.Has("decision") || wb.trustsRedirect(v, s) {
		return v.sendTo(back)
	}
	f := frame{Template: "return", Title: "The sign-in did not work", Status: http.StatusBadRequest}
	return render(wb, v.w, f, returnView{"The site's request was refused with the error " + code + ".", registry.ReturnsTo(back), template.URL(back)})
}

// trustsRedirect reports whether a browser may be sent to a service without a click.
// Any player can register a URL, and use this server to lend it trust (RFC 9700 §4.11.2).
func (wb *Web) trustsRedirect(v visit, s identity.Service) bool {
	if s.Level != identity.LevelUnverified {
		return true
	}
	pass, _ := wb.visitor(v.Request) // in doubt, the player is asked
	if pass == nil {
		return false
	}
	_, consented, _ := wb.DB.GrantedScopes(v.Context(), pass.Player.ID, s.ID)
	return consented
}

func (wb *Web) decideAuthorization(v visit, params url.Values) error {
	s, err := wb.OAuth.Client(v.Context(), params)
	if err != nil {
		return err
	}
	refuse := func(cause error) error { return wb.refuseApp(v, s, params, cause) }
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
		return v.sendTo(wb.answerURL(params, "code", code))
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
	} else if v.pass == nil && (a.Prompt.Has(oauth.PromptLogin) || a.MaxAge >= 0) {
		next.Set(notSession, "none")
	}
	return authorizePath + "?" + next.Encode()
}
