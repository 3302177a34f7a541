package dash

import (
	"net/url"
	"path"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
	"irondoor/internal/signin"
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
	return clean == oauth.AuthorizePath || clean == oauth.LogoutPath || strings.HasPrefix(clean, page.GatePath) || strings.HasPrefix(clean, "/gate/") ||
		clean == "/dash/signin/microsoft" || strings.HasPrefix(clean, "/v1/auth/microsoft/") ||
		clean == "/v1/auth/session/exchange" || clean == "/v1/auth/service/exchange"
}
