package oauth

import (
	"cmp"
	"context"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

const (
	codeLife       = 2 * time.Minute
	maxNonceLength = 512
)

// The values of the prompt parameter (OpenID Connect Core §3.1.2.1).
const (
	PromptNone          = "none"
	PromptLogin         = "login"
	PromptConsent       = "consent"
	PromptSelectAccount = "select_account"
)

// Prompts lists them.
func Prompts() []string { return []string{PromptNone, PromptLogin, PromptConsent, PromptSelectAccount} }

var challengePattern = regexp.MustCompile(`^[\w-]{43}$`)

// Authorization is a checked request for a code.
type Authorization struct {
	registry.Request
	Nonce     string
	Challenge string
	Prompt    identity.Scopes // a set of words, like scopes
	MaxAge    time.Duration   // negative for no limit
}

// ModeFormPost is the response_mode of OAuth 2.0 Form Post Response Mode §2.
const ModeFormPost = "form_post"

// PostsBack reports whether the answer to a request, be it an error, travels as a form.
func PostsBack(params url.Values) bool {
	_, err := identity.ParseWebURL(params.Get("redirect_uri"))
	return params.Get("response_mode") == ModeFormPost && err == nil
}

// Silent reports whether a request asks, with prompt=none alone, that no page be shown.
func Silent(params url.Values) bool {
	prompts := identity.ParseScopes(strings.Join(params["prompt"], " "))
	return prompts.Has(PromptNone) && len(prompts.Without(PromptNone)) == 0
}

// RefuseRepeats follows RFC 6749 §3.1. Only resource may be repeated (RFC 8707).
func RefuseRepeats(params url.Values) error {
	for name, values := range params {
		if len(values) > 1 && name != "resource" {
			return Errorf("invalid_request", "The parameter %s is given more than once.", identity.Clip(name, 40))
		}
	}
	return nil
}

// Client returns the service of an authorization request whose redirect is its
// own. Its errors must be shown to the player, and never redirected (§4.1.2.1).
func (p *Provider) Client(ctx context.Context, params url.Values) (identity.Service, error) {
	for _, name := range []string{"client_id", "redirect_uri"} {
		if len(params[name]) != 1 || params.Get(name) == "" {
			return identity.Service{}, Errorf("invalid_request", "The parameter %s is required, once.", name)
		}
	}
	s, err := p.Registry.Match(ctx, params.Get("client_id"), params.Get("redirect_uri"))
	if identity.Is(err, identity.NotFound) {
		return s, Errorf("invalid_client", "%s", identity.AsError(err).Message)
	}
	return s, err
}

// ParseAuthorization checks the rest of the request. Its errors go back to the redirect.
func (p *Provider) ParseAuthorization(s identity.Service, params url.Values) (a Authorization, err error) {
	a = Authorization{
		Request: registry.Request{Service: s, Flow: identity.FlowCode, Redirect: params.Get("redirect_uri")},
		Nonce:   params.Get("nonce"), Prompt: identity.ParseScopes(params.Get("prompt")), MaxAge: -1,
	}
	if err := RefuseRepeats(params); err != nil {
		return a, err
	}
	switch mode := params.Get("response_mode"); {
	case params.Get("request") != "":
		return a, Errorf("request_not_supported", "Request objects are not supported.")
	case params.Get("request_uri") != "":
		return a, Errorf("request_uri_not_supported", "Request objects are not supported.")
	case params.Get("response_type") == "":
		return a, Errorf("invalid_request", "The parameter response_type is required.")
	case params.Get("response_type") != "code":
		return a, Errorf("unsupported_response_type", "The only response_type is code.")
	case mode != "" && mode != "query" && mode != ModeFormPost:
		return a, Errorf("invalid_request", "The response_mode must be query or form_post.")
	case mode == ModeFormPost && !PostsBack(params):
		return a, Errorf("invalid_request", "The response_mode form_post needs a redirect_uri on http or https.")
	case !identity.PlainText(a.Nonce, maxNonceLength):
		return a, Errorf("invalid_request", "The nonce must be text of at most %d characters.", maxNonceLength)
	case len(a.Prompt.Without(Prompts()...)) > 0 || a.Prompt.Has(PromptNone) && len(a.Prompt) > 1:
		return a, Errorf("invalid_request", "The prompt must be none alone, or any of login, consent and select_account.")
	}
	if err := refuseFlow(s, identity.FlowCode); err != nil {
		return a, err
	}
	if text := params.Get("max_age"); text != "" {
		seconds, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return a, Errorf("invalid_request", "The max_age must be a number of seconds.")
		}
		a.MaxAge = time.Duration(min(seconds, 1<<31)) * time.Second
	}
	if a.Challenge, err = challengeOf(params, s.Public); err != nil {
		return a, err
	}
	a.Scopes, err = p.scopesFor(s, params.Get("scope"))
	return a, err
}

func refuseFlow(s identity.Service, flow identity.Flow) error {
	if err := registry.RefuseFlow(s, flow); err != nil {
		return Errorf("unauthorized_client", "%s", identity.AsError(err).Message)
	}
	return nil
}

// challengeOf follows RFC 7636 §4.4.1. A missing method would mean plain.
func challengeOf(params url.Values, required bool) (string, error) {
	challenge, method := params.Get("code_challenge"), params.Get("code_challenge_method")
	switch {
	case challenge == "" && method == "" && !required:
		return "", nil
	case challenge == "":
		return "", Errorf("invalid_request", "The parameter code_challenge is required: use PKCE with S256.")
	case method != "S256":
		return "", Errorf("invalid_request", "The only code_challenge_method is S256.")
	case !challengePattern.MatchString(challenge):
		return "", Errorf("invalid_request", "The code_challenge must be a SHA-256 hash in base64url, without padding.")
	}
	return challenge, nil
}

// WantsFreshSignIn reports whether the browser's sign-in is too old for the request.
func (p *Provider) WantsFreshSignIn(a Authorization, caller *session.Caller) bool {
	return a.Prompt.Has(PromptLogin) || a.MaxAge == 0 || a.MaxAge > 0 && p.Now().Sub(caller.OpenedAt) > a.MaxAge
}

// Authorize records the player's consent, and returns a code.
func (p *Provider) Authorize(ctx context.Context, caller *session.Caller, a Authorization, browser identity.Client) (string, error) {
	code := identity.NewSecret()
	return code, p.consent(ctx, caller, a.Request, func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.InsertCode(ctx, store.Code{
			ID: identity.Digest(code), Flow: identity.FlowCode, State: store.CodeApproved, ServiceID: a.Service.ID, Scopes: a.Scopes,
			Redirect: a.Redirect, Nonce: a.Nonce, Challenge: a.Challenge,
			Player: caller.Player.ID, SignIn: caller.SessionID, Browser: browser, ExpiresAt: p.Now().Add(codeLife),
		})
		return err
	})
}

// consent records a consent together with the code that rests on it.
func (p *Provider) consent(ctx context.Context, caller *session.Caller, req registry.Request, keep func(context.Context, *store.Tx) error) error {
	return p.DB.WritePlayer(ctx, caller.Player.ID, store.Opening, func(ctx context.Context, tx *store.Tx) error {
		if _, live, err := tx.LiveSession(ctx, caller.SessionID, p.Now()); !live {
			return cmp.Or[error](err, identity.Errorf(identity.Unproven, "login_required", "You have been signed out. Sign in again."))
		}
		full, err := tx.HasUnusedCodes(ctx, caller.Player.ID, p.Now(), registry.MaxUnusedCodes)
		if err != nil {
			return err
		}
		if full {
			return registry.TooManyCodes(codeLife)
		}
		if err := registry.Admit(ctx, tx, req, caller.Player.ID); err != nil {
			return err
		}
		if err := tx.AddGrant(ctx, caller.Player.ID, req.Service.ID, req.Scopes, p.Now()); err != nil {
			return err
		}
		return keep(ctx, tx)
	})
}
