package oauth

import (
	"cmp"
	"context"
	"errors"
	"regexp"

	"golang.org/x/oauth2"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

var (
	verifierPattern = regexp.MustCompile(`^[\w.~-]{43,128}$`)
	errOvertaken    = errors.New("another request changed the code first")
)

// RedeemCode is the authorization code grant (RFC 6749 §4.1.3).
func (p *Provider) RedeemCode(ctx context.Context, s identity.Service, code, redirect, verifier string, from identity.Client) (Tokens, error) {
	c, found, err := p.DB.Code(ctx, s.ID, identity.FlowCode, identity.Digest(code))
	switch {
	case err != nil:
		return Tokens{}, err
	case !found:
		return Tokens{}, invalidGrant("The code is unknown, or was issued to another client.")
	case c.State == store.CodeSpent: // one of its two holders stole it (§4.1.2)
		// Without the verifier it could have bought nothing, and anyone who
		// finds an old code in a log could sign the player out.
		if err := checkVerifier(s, c.Challenge, verifier); err != nil {
			return Tokens{}, err
		}
		_, err := p.Sessions.End(ctx, c.Player, c.SessionID)
		return Tokens{}, cmp.Or(err, invalidGrant("The code has been used already, so the tokens that it bought are revoked."))
	case c.State != store.CodeApproved || !p.Now().Before(c.ExpiresAt):
		return Tokens{}, invalidGrant("The code has expired, or the player has withdrawn their consent.")
	case redirect != c.Redirect:
		return Tokens{}, invalidGrant("The redirect_uri is not the one that the code was issued for.")
	}
	if err := checkVerifier(s, c.Challenge, verifier); err != nil {
		return Tokens{}, err
	}
	tokens, err := p.spend(ctx, s, c, from)
	if errors.Is(err, errOvertaken) { // it is no longer approved, so this recurs only once
		return p.RedeemCode(ctx, s, code, redirect, verifier, from)
	}
	return tokens, err
}

// checkVerifier also refuses a verifier without a challenge (RFC 9700 §2.1.1).
func checkVerifier(s identity.Service, challenge, verifier string) error {
	switch {
	case challenge == "" && verifier == "" && !s.Public:
		return nil
	case challenge == "":
		return invalidGrant("The authorization request had no code_challenge.")
	case !verifierPattern.MatchString(verifier) || oauth2.S256ChallengeFromVerifier(verifier) != challenge:
		return invalidGrant("The code_verifier is missing, or does not match the code_challenge.")
	}
	return nil
}

// spend trades an approved code for a session. The code is spent in the
// session's transaction and before anything is signed, so a race has one winner.
func (p *Provider) spend(ctx context.Context, s identity.Service, c store.Code, from identity.Client) (Tokens, error) {
	if c.Browser.IP.IsValid() { // the player knows their browser, and not the site's backend
		from = c.Browser
	}
	life, refresh := AccessLife, ""
	if c.Scopes.Has(identity.ScopeOffline) {
		life, refresh = session.TokenLife, identity.NewSecret()
	}
	if s.BackchannelURL != "" { // the app's own session outlasts the access token, and only a live one can be ended
		life = session.TokenLife
	}
	lease, err := p.Sessions.Grant(ctx, session.Granting{
		Player: c.Player, SignIn: c.SignIn, Service: s, Flow: c.Flow, Scopes: c.Scopes, Client: from, Life: life, TokenLife: AccessLife,
		Decide: func(ctx context.Context, tx *store.Tx, opened identity.Session) error {
			c.State, c.SessionID = store.CodeSpent, opened.ID
			if spent, err := tx.AdvanceCode(ctx, c, store.CodeApproved); !spent {
				return cmp.Or(err, errOvertaken)
			}
			if err := stillAllowed(ctx, tx, registry.Request{Service: s, Flow: c.Flow, Redirect: c.Redirect, Scopes: c.Scopes}, c.Player); err != nil || refresh == "" {
				return err
			}
			return keepRefreshToken(ctx, tx, refresh, opened)
		},
	})
	if err != nil {
		return Tokens{}, asInvalidGrant(err)
	}
	return p.tokens(ctx, s, lease, c.Scopes, refresh, c.Nonce)
}

// stillAllowed checks the service, its list and the consent as they are now. A
// ban needs no check, as it has ended the session that the caller stands on.
func stillAllowed(ctx context.Context, tx *store.Tx, req registry.Request, player identity.UUID) error {
	if err := registry.Admit(ctx, tx, req, player); err != nil {
		return err
	}
	granted, found, err := tx.GrantedScopes(ctx, player, req.Service.ID)
	if err == nil && (!found || !granted.Covers(req.Scopes)) {
		return invalidGrant("The player has withdrawn their consent.")
	}
	return err
}
