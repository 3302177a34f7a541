package dash

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/signin"
)

type signInView struct {
	Next         string
	Hidden       map[string]string // carries the destination through the code's form
	ReturnsTo    string            // the host that will be handed a token
	Site         string            // the name of the site that the player is going to
	Error        string
	Microsoft    bool
	MicrosoftURL string
	GameAddress  string
	Again        bool   // an app wants a fresh sign-in
	QR           string // leads to the same device approval on a phone
}

// signInPathTo is the sign-in page for a destination that has been checked.
func (d *Dash) signInPathTo(to signin.Destination) string {
	for _, name := range d.Config.PlatformNames() {
		if d.Config.Platforms[name] == to.URL {
			return page.SignInPath("", "platform", name)
		}
	}
	return page.SignInPath(to.Path, "redirect", to.URL)
}

// pageDestination reads where the sign-in page leads, from its query or its form.
func (d *Dash) pageDestination(params url.Values) (signin.Destination, error) {
	to, err := destination(d.Config, params)
	if to.URL == "" {
		to.Path = page.ReturnPath(params.Get("next"))
	}
	return to, err
}

func (d *Dash) signInPage(w http.ResponseWriter, r *http.Request) error {
	return d.showSignIn(w, r, r.URL.Query(), http.StatusOK, d.Browsers.OwnFailure(r.Context(), r.URL.Query().Get("loginError")))
}

func (d *Dash) showSignIn(w http.ResponseWriter, r *http.Request, params url.Values, status int, failure string) error {
	to, err := d.pageDestination(params)
	if err != nil {
		return err
	}
	caller, err := d.Visitor(r)
	if err != nil {
		return err
	}
	platform, redirect := params.Get("platform"), params.Get("redirect")
	data := signInView{
		Next: cmp.Or(to.Path, page.AccountPath), Hidden: map[string]string{"next": to.Path, "platform": platform, "redirect": redirect},
		Again: caller != nil && page.WantsFreshSignIn(to.Path), Error: failure, GameAddress: d.Config.Game.Address,
		Microsoft: d.Config.Microsoft.On(), MicrosoftURL: httpkit.WithQuery("/dash/signin/microsoft", "next", to.Path),
	}
	if to.URL != "" {
		data.ReturnsTo = registry.ReturnsTo(to.URL)
		data.MicrosoftURL = httpkit.WithQuery("/v1/auth/microsoft/login", "platform", platform, "redirect", redirect)
	}
	if next, err := url.Parse(to.Path); err == nil {
		data.Site = d.siteAhead(r, next)
		if code, ok := oauth.ParseUserCode(next.Query().Get("user_code")); ok && next.Path == oauth.ApprovalPath {
			data.QR = httpkit.WithQuery(oauth.QRPath+".png", "user_code", code)
		}
	}
	f := page.Frame{Template: "signin", Title: "Sign in", Status: status}
	if r.Method == http.MethodPost {
		f.Again = d.signInPathTo(to)
	}
	return page.Show(d.Kit, page.Visit{Request: r, W: w, Caller: caller}, f, data)
}

// siteAhead names the service that a return path leads to. Anyone can give an
// unverified one any name, so this page does not lend it trust.
func (d *Dash) siteAhead(r *http.Request, next *url.URL) string {
	slug, gated := strings.CutPrefix(next.Path, page.GatePath)
	if !gated {
		slug = cmp.Or(next.Query().Get("client_id"), next.Query().Get("service"))
	}
	if slug == "" {
		return ""
	}
	if s, err := d.Registry.Find(r.Context(), slug); err == nil && (s.SiteURL != "" || s.Level != identity.LevelUnverified) {
		return s.Name
	}
	return ""
}

func (d *Dash) gameCode(w http.ResponseWriter, r *http.Request) error {
	form, err := httpkit.ReadForm(w, r)
	if err != nil {
		return err
	}
	to, err := d.pageDestination(form)
	if err != nil {
		return err
	}
	var lease session.Lease
	from := d.Router.Client(r)
	err = d.Guesses.Guess(from.IP, func() (err error) {
		lease, err = d.Browsers.RedeemGameCode(r.Context(), form.Get("code"), from)
		return err
	})
	if err == nil {
		return d.welcome(w, r, lease, to)
	}
	e := d.Router.Report(r, err)
	httpkit.SetRetryAfter(w, e)
	return d.showSignIn(w, r, form, httpkit.Status(e.Kind), e.Message)
}
