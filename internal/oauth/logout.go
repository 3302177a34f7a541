package oauth

import (
	"context"
	"net/url"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/token"
)

// Hint reads an id_token_hint. One that has expired still says whom an app means
// (RP-Initiated Logout 1.0 §2). It reports false for all but this server's ID tokens.
func (p *Provider) Hint(ctx context.Context, raw string) (token.ID, bool) {
	p.Sessions.LearnKey(ctx, raw)
	hint, err := token.Parse[token.ID](p.Keyring, raw, p.Origin)
	return hint, err == nil
}

// Logout is an app's request to sign a player out (RP-Initiated Logout 1.0 §2).
type Logout struct {
	Service  identity.Service // empty if the request names none that can be believed
	Redirect string           // has been matched, or is empty
	// Doubtful says that the hint, the client or the return URL is wrong, so that nothing
	// happens unasked and the player stays here afterwards (§4).
	Doubtful bool
	hint     token.ID
}

// ParseLogout checks a request. Only the database's trouble is an error, since a
// player must be able to sign out whatever an app has sent.
func (p *Provider) ParseLogout(ctx context.Context, params url.Values) (l Logout, err error) {
	slug, redirect := params.Get("client_id"), params.Get("post_logout_redirect_uri")
	if raw := params.Get("id_token_hint"); raw != "" {
		hint, ours := p.Hint(ctx, raw)
		if l.Doubtful = !ours || slug != "" && slug != hint.Audience; !l.Doubtful {
			l.hint, slug = hint, hint.Audience
		}
	}
	if slug != "" {
		var known bool
		if l.Service, known, err = p.DB.Service(ctx, slug); err != nil {
			return l, err
		}
		l.Doubtful = l.Doubtful || !known
	}
	// §3: only a registered URL.
	if l.Doubtful = l.Doubtful || RefuseRepeats(params) != nil || redirect != "" && !registry.MatchesAfterLogout(l.Service, redirect); l.Doubtful {
		l.hint = token.ID{}
	} else {
		l.Redirect = redirect
	}
	return l, nil
}

// Names reports whether a valid hint names a player, who then need not be asked.
func (l Logout) Names(player identity.UUID) bool { return l.hint.Subject == player }

// SignOut ends the browser's sign-in and the app's sessions from it. The browser is
// nil if it is signed out already, which leaves the session that the hint names.
func (p *Provider) SignOut(ctx context.Context, l Logout, browser *session.Caller) error {
	if browser != nil {
		if err := p.Sessions.SignOut(ctx, browser, l.Service.ID); err != nil {
			return err
		}
	}
	if l.hint.SessionID == "" || browser != nil && !l.Names(browser.Player.ID) {
		return nil
	}
	_, err := p.Sessions.End(ctx, l.hint.Subject, l.hint.SessionID)
	return err
}
