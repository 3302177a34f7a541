package dash

import (
	"net/url"
	"path"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
	"irondoor/internal/signin"
)

const (
	accountPath = "/dash/account"
	// maxReturnPath fits a redirect and a state of 2000 bytes each, with every byte escaped.
	maxReturnPath = 12_500
	authorizePath = oauth.AuthorizePath
)

// destination reads the redirect or the platform that a sign-in starts with.
func destination(cfg *config.Config, query url.Values) (signin.Destination, error) {
	redirect := query.Get("redirect")
	if redirect == "" {
		return signin.Destination{URL: cfg.Platforms[query.Get("platform")]}, nil
	}
	refuse := func(format string, args ...any) (signin.Destination, error) {
		return signin.Destination{}, identity.Errorf(identity.Invalid, "invalid_redirect", format, args...)
	}
	u, err := identity.ParseWebURL(redirect)
	switch {
	case err != nil:
		return refuse("The redirect URL %v.", err)
	case !cfg.AllowsRedirectHost(u.Hostname()):
		return refuse("The redirect's host, %s, is not allowed to receive a sign-in. "+
			"Whoever runs this server can add it to IRONDOOR_REDIRECT_HOSTS.", identity.Clip(u.Hostname(), 100))
	case passesFragmentOn(u):
		return refuse("The redirect URL is a sign-in route, which would pass the token on to another site.")
	}
	return signin.Destination{URL: redirect}, nil
}

// passesFragmentOn reports whether u could be one of this server's routes that
// redirect to other sites, where a browser would take the token along. The
// server may have many names, so only the path counts.
func passesFragmentOn(u *url.URL) bool {
	clean := path.Clean("/" + u.Path)
	return clean == authorizePath || clean == "/dash/signin/microsoft" || strings.HasPrefix(clean, "/v1/auth/microsoft/") ||
		clean == "/v1/auth/session/exchange" || clean == "/v1/auth/service/exchange"
}

// returnPath checks a path to come back to after signing in. Anything that is
// not one of this server's pages becomes the account page.
func returnPath(next string) string {
	page, query, _ := strings.Cut(next, "?")
	known := strings.HasPrefix(page, config.DashPath+"/") || page == authorizePath
	if !known || page != path.Clean(page) || strings.Trim(page, "abcdefghijklmnopqrstuvwxyz0123456789-/") != "" {
		return accountPath
	}
	if values, _ := url.ParseQuery(query); len(values) > 0 { // what cannot be read is dropped
		page += "?" + values.Encode()
	}
	if len(page) > maxReturnPath { // measured once encoded, as the next page will see it
		return accountPath
	}
	return page
}

func signInPath(next string, more ...string) string {
	if next = returnPath(next); next == accountPath {
		next = ""
	}
	return httpkit.WithQuery("/dash/signin", append([]string{"next", next}, more...)...)
}
