package oidc

import (
	"html/template"
	"net/http"
	"net/url"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/openapi"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
	"irondoor/internal/registry"
)

func (e *Endpoints) addLogout() {
	for _, method := range []string{"GET ", "POST "} { // RP-Initiated Logout 1.0 §2
		e.Router.Handle(e.Door(), method+oauth.LogoutPath, e.Router.Limited(e.logout))
	}
	e.Document.AddPage(openapi.Route{
		Route: "GET " + oauth.LogoutPath, ID: "oauthLogout", Tag: openapi.TagOpenID, Summary: "Sign a player out",
		About: "Ends the browser's sign-in, and the app's sessions from it. The player is asked first, unless a valid hint names them. " +
			"The same parameters may be sent as a form by POST.",
		Query: []openapi.Field{
			{Name: "id_token_hint", About: "An ID token of the app's, which may have expired."}, {Name: "client_id", About: "Enough in place of a hint."},
			{Name: "post_logout_redirect_uri", About: "One of the service's postLogoutRedirectUrls or redirectUrls."}, {Name: "state", About: "Comes back unchanged."},
		},
		Responses: map[int]openapi.Body{
			200: openapi.Page("The question, or the word that the player is signed out."), 302: {Description: "To post_logout_redirect_uri, with state."},
			400: openapi.Page("The query string is malformed."),
		},
	})
}

func (e *Endpoints) logout(w http.ResponseWriter, r *http.Request) error {
	v := page.Visit{Request: r, W: w}
	params, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return identity.BadRequest("The query string is malformed.")
	}
	if r.Method == http.MethodPost {
		if v.Form, err = httpkit.ReadForm(w, r); err != nil {
			return err
		}
		if !v.Form.Has("decision") { // from an app's site, with which a browser sends no SameSite=Lax cookie
			return httpkit.Redirect(w, http.StatusSeeOther, oauth.LogoutPath+"?"+v.Form.Encode())
		}
	}
	return e.Guarded(func(http.ResponseWriter, *http.Request) error { return e.decideLogout(v, params) })(w, r)
}

type logoutView struct {
	oauth.Logout
	Here, Host string
	Back       template.URL // has passed the matcher
}

func (e *Endpoints) decideLogout(v page.Visit, params url.Values) error {
	l, err := e.Provider.ParseLogout(v.Context(), params)
	if err != nil {
		return err
	}
	if v.Caller, err = e.Visitor(v.Request); err != nil {
		return err
	}
	data := logoutView{Logout: l, Here: oauth.LogoutPath + "?" + params.Encode(), Host: registry.ReturnsTo(l.Redirect)}
	confirmed := v.Form.Get("decision") == "signout"
	if v.Caller != nil && !confirmed && !l.Names(v.Caller.Player.ID) {
		return page.Show(e.Kit, v, page.Frame{Template: "logout", Title: "Sign out?", LeadsOut: true}, data)
	}
	if err := e.Provider.SignOut(v.Context(), l, v.Caller); err != nil {
		return err
	}
	if v.Caller != nil {
		e.Cookies.Clear(v.W)
	}
	if l.Redirect != "" {
		back := httpkit.WithQuery(l.Redirect, "state", params.Get("state")) // §3
		// As with errors, a stranger's URL needs a click (RFC 9700 §4.11.2). A player who was
		// signed in has given one, or has used that service, as its hint shows.
		if v.Caller != nil || l.Service.Level != identity.LevelUnverified {
			return v.SendTo(back)
		}
		data.Back = template.URL(back)
	}
	return page.Render(e.Kit, v.W, v.Request, page.Frame{Template: "signed-out", Title: "You are signed out"}, data)
}
