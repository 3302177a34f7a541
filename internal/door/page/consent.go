package page

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// Question is one flow's use of the consent page. The page posts to the URL
// that showed it, so a flow has one handler for both.
type Question struct {
	registry.Request
	Always   bool   // ask even if the player has agreed before
	UserCode string // for the player to compare with their device
	Allow    func() error
	Cancel   func() error
}

type consentView struct {
	Question
	ReturnsTo string
	Here      string
	SwitchURL string
	Shown     string
	Abilities []string // the scopes that get a line
	Refusal   string   // why the player cannot go on
}

// Ask shows the consent page, or acts on its answer.
func (k *Kit) Ask(v Visit, q Question) error {
	if v.Form.Get("decision") == "cancel" {
		return q.Cancel()
	}
	here := ReturnPath(v.URL.RequestURI())
	data := consentView{
		Question: q, ReturnsTo: registry.ReturnsTo(q.Redirect), Here: here, SwitchURL: SignInPath(here),
		// An answer counts only for what the page showed, and to whom.
		Shown: identity.Digest(string(v.Caller.Player.ID), q.Service.ID, q.Scopes.String()),
	}
	// Every service learns who the player is, and profile:read covers profile.
	if data.Abilities = q.Scopes.Without(identity.ScopeOpenID); q.Scopes.Has(identity.ScopeProfileRead) {
		data.Abilities = q.Scopes.Without(identity.ScopeOpenID, identity.ScopeProfile)
	}
	f := Frame{Template: "consent", Title: k.Language(v.Request).Say("Sign in to %s", q.Service.Name), LeadsOut: true}
	consented, err := k.Registry.Consented(v.Context(), v.Caller, q.Request)
	switch {
	case identity.Is(err, identity.Forbidden):
		data.Refusal, f.Status = identity.AsError(err).Message, http.StatusForbidden
	case err != nil:
		return err
	case v.Form.Get("decision") == "allow" && v.Form.Get("shown") == data.Shown, v.Form == nil && consented && !q.Always:
		return q.Allow()
	}
	return Show(k, v, f, data)
}

// SendTo leaves for a matched redirect, and never repeats a POST there (RFC 9700 §4.12).
func (v Visit) SendTo(location string) error {
	if v.Method == http.MethodPost {
		return httpkit.Redirect(v.W, http.StatusSeeOther, location)
	}
	return httpkit.Redirect(v.W, http.StatusFound, location)
}
