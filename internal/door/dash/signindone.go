package dash

import (
	"net/http"
	"net/url"
	"path"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/signin"
	"irondoor/internal/view"
)

// setCookies signs the browser in to a session, and returns the shared cookie's token.
func (wb *Web) setCookies(w http.ResponseWriter, lease session.Lease, scopes identity.Scopes) (session.Issued, error) {
	shared, err := wb.Sessions.Mint(lease, scopes.Without(identity.ScopeAccountManage))
	if err != nil {
		return shared, err
	}
	dash, err := wb.Sessions.Mint(lease, scopes)
	if err == nil {
		wb.cookies.SignIn(w, shared.Token, dash.Token, shared.ExpiresIn)
	}
	return shared, err
}

// handOn returns target with a token in its fragment. Only Dash itself is
// given account:manage, whatever the browser holds.
func (wb *Web) handOn(target string, lease session.Lease, scopes identity.Scopes) (string, error) {
	u, err := url.Parse(target)
	if err != nil {
		return "", err
	}
	origin := identity.Origin(u)
	if origin == wb.Config.Origin && strings.HasPrefix(path.Clean(u.Path), config.DashPath+"/") {
		return target, nil // these pages read the cookie, and could not clear the address bar without a script
	}
	builtIn := wb.Config.DashURL == wb.Config.Origin+config.DashPath
	if origin != wb.Config.DashOrigin || builtIn && path.Clean(u.Path) != config.DashPath {
		scopes = scopes.Without(identity.ScopeAccountManage)
	}
	issued, err := wb.Sessions.Mint(lease, scopes)
	return withToken(target, issued), err
}

func withToken(target string, issued session.Issued) string {
	return target + "#authToken=" + issued.Token + "&expiresAt=" + view.Time(issued.ExpiresAt)
}

// welcome ends a sign-in that succeeded.
func (wb *Web) welcome(w http.ResponseWriter, lease session.Lease, to signin.Destination) error {
	shared, err := wb.setCookies(w, lease, lease.Scopes)
	if err != nil {
		return err
	}
	f := frame{Template: "welcome", Title: "Signed in", Player: &lease.Player, MoveOnTo: to.Path}
	if to.URL != "" {
		if f.MoveOnTo, err = wb.handOn(to.URL, lease, lease.Scopes); err != nil {
			return err
		}
	}
	if f.MoveOnTo != "" {
		shared = session.Issued{}
	}
	return render(wb, w, f, shared)
}

// turnAway ends a sign-in that failed.
func (wb *Web) turnAway(w http.ResponseWriter, r *http.Request, to signin.Destination, cause error) error {
	if to == (signin.Destination{}) {
		return cause
	}
	message := wb.Router.Report(r, cause).Message
	_ = wb.Browsers.RememberFailure(r.Context(), message) // without it, Dash shows general words
	if to.Path != "" {
		return wb.goTo(w, signInPath(to.Path, "loginError", message))
	}
	return httpkit.Redirect(w, http.StatusFound, httpkit.WithQuery(to.URL, "loginError", message))
}
