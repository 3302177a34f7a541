package dash

import (
	"cmp"
	"net/http"
	"net/url"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/oauth"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/signin"
)

type signInView struct {
	Next         string
	Hidden       map[string]string // carries the destination through the code's form
	ReturnsTo    string            // the host that will be handed a token
	Error        string
	Microsoft    bool
	MicrosoftURL string
	GameAddress  string
	Again        bool   // an app wants a fresh sign-in
	QR           string // leads to the same device approval on a phone
}

// signInPathTo is the sign-in page for a destination that has been checked.
func (wb *Web) signInPathTo(to signin.Destination) string {
	for _, name := range wb.Config.PlatformNames() {
		if wb.Config.Platforms[name] == to.URL {
			return signInPath("", "platform", name)
		}
	}
	return signInPath(to.Path, "redirect", to.URL)
}

// pageDestination reads where the sign-in page leads, from its query or its form.
func (wb *Web) pageDestination(params url.Values) (signin.Destination, error) {
	to, err := destination(wb.Config, params)
	if to.URL == "" {
		to.Path = returnPath(params.Get("next"))
	}
	return to, err
}

func (wb *Web) signInPage(w http.ResponseWriter, r *http.Request) error {
	return wb.showSignIn(w, r, r.URL.Query(), http.StatusOK, wb.Browsers.OwnFailure(r.Context(), r.URL.Query().Get("loginError")))
}

func (wb *Web) showSignIn(w http.ResponseWriter, r *http.Request, params url.Values, status int, failure string) error {
	to, err := wb.pageDestination(params)
	if err != nil {
		return err
	}
	pass, err := wb.visitor(r)
	if err != nil {
		return err
	}
	platform, redirect := params.Get("platform"), params.Get("redirect")
	page := signInView{
		Next: cmp.Or(to.Path, accountPath), Hidden: map[string]string{"next": to.Path, "platform": platform, "redirect": redirect},
		Again: pass != nil && wantsFreshSignIn(to.Path), Error: failure, GameAddress: wb.Config.Game.Address,
		Microsoft: wb.Config.Microsoft.On(), MicrosoftURL: httpkit.WithQuery("/dash/signin/microsoft", "next", to.Path),
	}
	if to.URL != "" {
		page.ReturnsTo = registry.ReturnsTo(to.URL)
		page.MicrosoftURL = httpkit.WithQuery("/v1/auth/microsoft/login", "platform", platform, "redirect", redirect)
	}
	if next, err := url.Parse(to.Path); err == nil {
		if code, ok := oauth.ParseUserCode(next.Query().Get("user_code")); ok && next.Path == oauth.ApprovalPath {
			page.QR = httpkit.WithQuery(oauth.QRPath+".png", "user_code", code)
		}
	}
	return show(wb, visit{Request: r, w: w, pass: pass}, frame{Template: "signin", Title: "Sign in", Status: status}, page)
}

func (wb *Web) gameCode(w http.ResponseWriter, r *http.Request) error {
	form, err := httpkit.ReadForm(w, r)
	if err != nil {
		return err
	}
	to, err := wb.pageDestination(form)
	if err != nil {
		return err
	}
	var lease session.Lease
	from := wb.Router.Client(r)
	err = wb.guesses.Guess(from.IP, func() (err error) {
		lease, err = wb.Browsers.RedeemGameCode(r.Context(), form.Get("code"), from)
		return err
	})
	if err == nil {
		return wb.welcome(w, lease, to)
	}
	e := wb.Router.Report(r, err)
	httpkit.SetRetryAfter(w, e)
	return wb.showSignIn(w, r, form, httpkit.Status(e.Kind), e.Message)
}
