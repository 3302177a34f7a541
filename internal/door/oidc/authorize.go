package oidc

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
)

func (e *Endpoints) addAuthorize() {
	// Not Open, since an app may send its request here by POST from its own site.
	for _, method := range []string{"GET ", "POST "} {
		e.Router.Handle(e.Door(), method+oauth.AuthorizePath, page.OnlyAsPage(e.authorize))
	}
}

func (e *Endpoints) authorize(w http.ResponseWriter, r *http.Request) error {
	v := page.Visit{Request: r, W: w}
	if err := e.Router.Limit(r); err != nil {
		return e.refusePastLimit(v, err)
	}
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

// refusePastLimit sends the rate limit's refusal to the app of a silent request, which
// costs one read of its service. Any other request gets it as a page.
func (e *Endpoints) refusePastLimit(v page.Visit, refusal error) error {
	params, err := url.ParseQuery(v.URL.RawQuery)
	if v.Method == http.MethodPost {
		params, err = httpkit.ReadForm(v.W, v.Request)
	}
	if err != nil {
		return refusal
	}
	if !oauth.Silent(params) {
		return refusal
	}
	s, err := e.Provider.Client(v.Context(), params)
	if err != nil {
		return refusal
	}
	return e.refuseApp(v, s, params, refusal)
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
	a.Unprompted = httpkit.Unprompted(v.Request)
	if len(params.Encode()) > page.MaxReturnPath-200 { // room for the path and notSession
		return refuse(oauth.Errorf("invalid_request", "The request is too long. Shorten its state."))
	}
	if v.Caller, err = e.Visitor(v.Request); err != nil {
		return refuse(err)
	}

	silent := oauth.Silent(params)
	stale := v.Caller != nil && (e.Provider.WantsFreshSignIn(a, v.Caller) || params.Get(page.NotSession) == identity.Digest(v.Caller.SessionID))
	if raw := params.Get("id_token_hint"); raw != "" && v.Caller != nil && !stale { // Core §3.1.2.1
		hint, ours := e.Provider.Hint(v.Context(), raw)
		// One under a key that is gone by now cannot be checked, and says nothing to a player who can be asked.
		stale = ours && hint.Subject != v.Caller.Player.ID || !ours && silent
		if stale && params.Has(page.NotSession) {
			return refuse(oauth.Errorf("login_required", "The player signed in with another account than the id_token_hint names."))
		}
	}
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
		return e.goBack(v, e.wayBack(params, "code", code))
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
			{Name: "response_mode", About: "query, or form_post."}, {Name: "id_token_hint", About: "An ID token of the player who is expected."},
			{Name: "prompt", About: "none, or any of login, consent and select_account."}, {Name: "max_age", About: "Seconds since the sign-in."},
		},
		Responses: map[int]openapi.Body{
			200: openapi.Page("The consent page, or with form_post the page that posts the answer."), 302: {Description: "To the redirect, with code or error, and state and iss."},
			303: {Description: "To the sign-in page."},
			400: openapi.Page("The client is unknown, or the redirect does not match. " +
				"Without prompt=none, an unverified service's errors also wait here for a click."),
			403: openapi.Page("The service is disabled, or the player is not on its list."),
		},
	})
}
