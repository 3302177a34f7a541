package page

import (
	"net/url"
	"path"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/oauth"
)

const (
	// AccountPath is where a sign-in leads if nothing else was asked for.
	AccountPath = "/dash/account"
	// GatePath is followed by a slug, and leads a signed-in player on to that site.
	GatePath = "/dash/gate/"
	// MaxReturnPath fits a redirect and a state of 2000 bytes each, with every byte escaped.
	MaxReturnPath = 12_500
)

// ReturnPath checks a path to come back to after signing in. Anything that is
// not one of this server's pages becomes the account page.
func ReturnPath(next string) string {
	target, query, _ := strings.Cut(next, "?")
	known := strings.HasPrefix(target, config.DashPath+"/") || target == oauth.AuthorizePath
	if !known || target != path.Clean(target) || strings.Trim(target, "abcdefghijklmnopqrstuvwxyz0123456789-/") != "" {
		return AccountPath
	}
	if values, _ := url.ParseQuery(query); len(values) > 0 { // what cannot be read is dropped
		target += "?" + values.Encode()
	}
	if len(target) > MaxReturnPath { // measured once encoded, as the next page will see it
		return AccountPath
	}
	return target
}

// SignInPath is the sign-in page that leads on to next. More holds pairs for its query.
func SignInPath(next string, more ...string) string {
	if next = ReturnPath(next); next == AccountPath {
		next = ""
	}
	return httpkit.WithQuery("/dash/signin", append([]string{"next", next}, more...)...)
}

// NotSession replaces prompt=login and max_age while the player signs in again.
// It names the session that will not do, so that they are asked exactly once.
const NotSession = "irondoor_not_session"

// WantsFreshSignIn reports whether a return path asks the player to prove their account anew.
func WantsFreshSignIn(path string) bool {
	next, err := url.Parse(path)
	return err == nil && next.Query().Has(NotSession)
}
