package oidc

import (
	"cmp"
	"html/template"
	"maps"
	"net/http"
	"net/url"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
	"irondoor/internal/registry"
)

func (e *Endpoints) addAuthorize() {
	// Not Open, since an app may send its request here by POST from its own site.
	for _, method := range []string{"GET ", "POST "} {
		e.Router.Handle(e.Door(), method+oauth.AuthorizePath, e.Router.Limited(e.authorize))
	}
}

func (e *Endpoints) authorize(w http.ResponseWriter, r *http.Request) error {
	v := page.Visit{Request: r, W: w}
	params, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return identity.BadRequest("The query string is malformed.")
	}
	if r.Method == http.MethodPost {
		if v.Form, err = httpkit.ReadForm(w, r); err != nil {
			return err
		}
		if !v.Form.Has("decision") {
			return e.authorizeByPost(v)
		}
	}
	return e.Guarded(func(http.ResponseWriter, *http.Request) error { return e.decideAuthorization(v, params) })(w, r)
}

// authorizeByPost turns an app's POST into a GET, because a browser sends no
// SameSite=Lax cookie with a POST from another site.
func (e *Endpoints) authorizeByPost(v page.Visit) error {
	s, err := e.Provider.Client(v.Context(), v.Form)
	if err != nil {
		return err
	}
	if _, err := e.Provider.ParseAuthorization(s, v.Form); err != nil {
		return e.refuseApp(v, s, v.Form, err)
	}
	return httpkit.Redirect(v.W, http.StatusSeeOther, oauth.AuthorizePath+"?"+v.Form.Encode())
}

// answerURL is the redirect, which Client has matched, with state and iss (RFC 9207).
func (e *Endpoints) answerURL(params url.Values, pairs ...string) string {
	return httpkit.WithQuery(params.Get("redirect_uri"), append(pairs, "state", params.Get("state"), "iss", e.Config.Origin)...)
}

type returnView struct {
	Message, Host string
	URL           template.URL // has passed the matcher, and may have an app's own scheme
}

func (e *Endpoints) refuseApp(v page.Visit, s identity.Service, params url.Values, cause error) error {
	if identity.Is(cause, identity.Throttled) && params.Get("prompt") != oauth.PromptNone {
		return cause // it concerns the player, and an app would only send them here again
	}
	refusal := e.Router.Report(v.Request, cause)
	code, description := httpkit.OAuthError(refusal)
	if refusal.Kind == identity.Forbidden {
		code = "access_denied"
	}
	back := e.answerURL(params, "error", code, "error_description", description)
	if v.Form.Has("decision") || e.trustsRedirect(v, s) {
		return v.SendTo(back)
	}
	f := page.Frame{Template: "return", Title: "The sign-in did not work", Status: http.StatusBadRequest}
	return page.Render(e.Kit, v.W, f, returnView{"The site's request was refused with the error " + code + ".", registry.ReturnsTo(back), template.URL(back)})
}

// trustsRedirect reports whether a browser may be sent to a service without a click.
// Any player can register a URL, and use this server to lend it trust (RFC 9700 §4.11.2).
func (e *Endpoints) trustsRedirect(v page.Visit, s identity.Service) bool {
	if s.Level != identity.LevelUnverified {
		return true
	}
	caller, _ := e.Visitor(v.Request) // in doubt, the player is asked
	if caller == nil {
		return false
	}
	_, consented, _ := e.Provider.DB.GrantedScopes(v.Context(), caller.Player.ID, s.ID)
	return consented
}

func (e *Endpoints) decideAuthorization(v page.Visit, params url.Values) error {
	s, err := e.Provider.Client(v.Context(), params)
	if err != nil {
		return err
	}
	refuse := func(cause error) error { return e.refuseApp(v, s, params, cause) }
	a, err := e.Provider.ParseAuthorization(s, params)
	if err != nil {
		return refuse(err)
	}
	if len(params.Encode()) > page.MaxReturnPath-200 { // room for the path and notSession
		return refuse(oauth.Errorf("invalid_request", "The request is too long. Shorten its state."))
	}
	if v.Caller, err = e.Visitor(v.Request); err != nil {
		return refuse(err)
	}

	silent := a.Prompt.Has(oauth.PromptNone)
	stale := v.Caller != nil && (e.Provider.WantsFreshSignIn(a, v.Caller) || params.Get(page.NotSession) == identity.Digest(v.Caller.SessionID))
	if v.Caller == nil || stale || a.Prompt.Has(oauth.PromptSelectAccount) {
		if silent {
			return refuse(oauth.Errorf("login_required", "The player must sign in."))
		}
		return page.GoTo(v.W, page.SignInPath(afterSignIn(params, a, v, stale)))
	}

	allow := func() error {
		code, err := e.Provider.Authorize(v.Context(), v.Caller, a, e.Router.Client(v.Request))
		if err != nil {
			return refuse(err)
		}
		return v.SendTo(e.answerURL(params, "code", code))
	}
	if silent {
		if consented, err := e.Registry.Consented(v.Context(), v.Caller, a.Request); !consented {
			return refuse(cmp.Or(err, oauth.Errorf("consent_required", "The player must be asked.")))
		}
		return allow()
	}
	return e.Ask(v, page.Question{
		Request: a.Request, Always: a.Prompt.Has(oauth.PromptConsent), Allow: allow,
		Cancel: func() error { return refuse(oauth.Errorf("access_denied", "The sign-in was cancelled.")) },
	})
}

// afterSignIn returns the same request, less the demands that the sign-in page meets.
func afterSignIn(params url.Values, a oauth.Authorization, v page.Visit, stale bool) string {
	next := maps.Clone(params)
	next.Del("prompt")
	if a.Prompt.Has(oauth.PromptConsent) {
		next.Set("prompt", oauth.PromptConsent)
	}
	if stale || v.Caller == nil {
		next.Del("max_age")
	}
	if stale {
		next.Set(page.NotSession, identity.Digest(v.Caller.SessionID))
	} else if v.Caller == nil && (a.Prompt.Has(oauth.PromptLogin) || a.MaxAge >= 0) {
		next.Set(page.NotSession, "none")
	}
	return oauth.AuthorizePath + "?" + next.Encode()
}

func (e *Endpoints) describeAuthorize() {
	e.Document.AddPage(openapi.Route{
		Route: "GET " + oauth.AuthorizePath, ID: "oauthAuthorize", Tag: openapi.TagOpenID, Summary: "Ask a player for a code",
		About: "The same parameters may be sent as a form by POST.",
		Query: []openapi.Field{
			{Name: "client_id", Required: true, About: "The service's slug."}, {Name: "redirect_uri", Required: true},
			{Name: "response_type", Required: true, About: "code."}, {Name: "scope", About: "Omitted means the service's permissions."},
			{Name: "state"}, {Name: "nonce"}, {Name: "code_challenge", About: "Required of a public service."}, {Name: "code_challenge_method", About: "S256."},
			{Name: "prompt", About: "none, or any of login, consent and select_account."}, {Name: "max_age", About: "Seconds since the sign-in."},
		},
		Responses: map[int]openapi.Body{
			200: openapi.Page("The consent page."), 302: {Description: "To the redirect, with code or error, and state and iss."},
			303: {Description: "To the sign-in page."}, 400: openapi.Page("The client is unknown, or the redirect does not match. An unverified service's errors also wait here for a click."),
			403: openapi.Page("The service is disabled, or the player is not on its list."),
		},
	})
}
