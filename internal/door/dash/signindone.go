package dash

import (
	"net/http"
	"net/url"
	"path"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/signin"
	"irondoor/internal/view"
)

// setCookies signs the browser in to a session, and returns the shared cookie's token.
func (d *Dash) setCookies(w http.ResponseWriter, lease session.Lease, scopes identity.Scopes) (session.Issued, error) {
	shared, err := d.Sessions.Mint(lease, scopes.Without(identity.ScopeAccountManage))
	if err != nil {
		return shared, err
	}
	dash, err := d.Sessions.Mint(lease, scopes)
	if err == nil {
		d.Cookies.SignIn(w, shared.Token, dash.Token, shared.ExpiresIn)
	}
	return shared, err
}

// handOn returns target with a token in its fragment. Only Dash itself is
// given account:manage, whatever the browser holds.
func (d *Dash) handOn(target string, lease session.Lease, scopes identity.Scopes) (string, error) {
	u, err := url.Parse(target)
	if err != nil {
		return "", err
	}
	origin := identity.Origin(u)
	if origin == d.Config.Origin && strings.HasPrefix(path.Clean(u.Path), config.DashPath+"/") {
		return target, nil // these pages read the cookie, and could not clear the address bar without a script
	}
	builtIn := d.Config.DashURL == d.Config.Origin+config.DashPath
	if origin != d.Config.DashOrigin || builtIn && path.Clean(u.Path) != config.DashPath {
		scopes = scopes.Without(identity.ScopeAccountManage)
	}
	issued, err := d.Sessions.Mint(lease, scopes)
	return withToken(target, issued), err
}

func withToken(target string, issued session.Issued) string {
	return target + "#authToken=" + issued.Token + "&expiresAt=" + view.Time(issued.ExpiresAt)
}

// welcome ends a sign-in that succeeded.
func (d *Dash) welcome(w http.ResponseWriter, r *http.Request, lease session.Lease, to signin.Destination) error {
	earlier, err := d.Visitor(r)
	if earlier != nil {
		err = d.Sessions.Replace(r.Context(), earlier, lease)
	}
	if err != nil {
		return err
	}
	shared, err := d.setCookies(w, lease, lease.Scopes)
	if err != nil {
		return err
	}
	f := page.Frame{Template: "welcome", Title: "Signed in", Player: &lease.Player, MoveOnTo: to.Path}
	if to.URL != "" {
		if f.MoveOnTo, err = d.handOn(to.URL, lease, lease.Scopes); err != nil {
			return err
		}
	}
	if f.MoveOnTo != "" {
		shared = session.Issued{}
	}
	return page.Render(d.Kit, w, r, f, shared)
}

// turnAway ends a sign-in that failed.
func (d *Dash) turnAway(w http.ResponseWriter, r *http.Request, to signin.Destination, cause error) error {
	if to == (signin.Destination{}) {
		return cause
	}
	message := d.Router.Report(r, cause).Message
	_ = d.Browsers.RememberFailure(r.Context(), message) // without it, Dash shows general words
	if to.Path != "" {
		return page.GoTo(w, page.SignInPath(to.Path, "loginError", message))
	}
	return httpkit.Redirect(w, http.StatusFound, httpkit.WithQuery(to.URL, "loginError", message))
}
