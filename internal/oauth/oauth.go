// Package oauth holds the rules of OAuth and OpenID Connect: codes, refresh
// tokens and ID tokens. Services, consent and sessions are the same ones that
// the service exchange uses. Fill in a [Provider] and call its methods.
//
// The codes of its errors are OAuth's own.
package oauth

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/store"
	"irondoor/internal/token"
)

// The paths that both doors name.
const (
	AuthorizePath = "/oauth/authorize"
	ApprovalPath  = "/dash/device"
	LogoutPath    = "/oauth/logout"
	QRPath        = "/oauth/device/qr"
)

// AccessLife is how long an access token or an ID token lasts.
const AccessLife = token.IDLife

// Provider is safe for concurrent use.
type Provider struct {
	Origin   string
	DB       *store.DB
	Keyring  *token.Keyring
	Sessions *session.Manager
	Registry *registry.Registry
	Now      func() time.Time
}

// Errorf returns one of the errors of RFC 6749 §4.1.2.1 and §5.2.
func Errorf(code, format string, args ...any) error {
	return identity.Errorf(identity.Invalid, code, format, args...)
}

func invalidGrant(message string) error { return Errorf("invalid_grant", "%s", message) }

// asInvalidGrant turns a refusal by the registry or the sessions into OAuth's
// word for it, and leaves an outage as it is.
func asInvalidGrant(err error) error {
	switch {
	case identity.Is(err, identity.Unproven):
		return invalidGrant("The player's session has ended. They must sign in again.")
	case identity.Is(err, identity.Forbidden), identity.Is(err, identity.NotFound):
		return invalidGrant(identity.AsError(err).Message)
	}
	return err
}

// Authenticate returns the service that a client's id and secret prove. A
// public service has no secret (RFC 6749 §2.3).
func (p *Provider) Authenticate(ctx context.Context, id, secret string) (identity.Service, error) {
	s, found, err := p.DB.Service(ctx, id)
	if err != nil {
		return s, err
	}
	if found && (s.Public && secret == "" || subtle.ConstantTimeCompare([]byte(identity.Digest(secret)), []byte(s.SecretHash)) == 1) {
		return s, nil
	}
	return identity.Service{}, identity.Errorf(identity.Unproven, "invalid_client",
		"The client is unknown, or its secret is wrong. The client_id is the service's slug, and a public service sends no secret.")
}

// scopesFor reads the scope parameter. Without one, a service asks for its permissions.
// Those that have left the catalogue are dropped, so that players still get in.
func (p *Provider) scopesFor(s identity.Service, parameter string) (identity.Scopes, error) {
	scopes := identity.ParseScopes(parameter)
	if len(scopes) == 0 {
		scopes = s.Permissions
	}
	scopes = p.understood(s, scopes)
	if lacking := scopes.Without(p.offered(s)...); len(lacking) > 0 {
		return nil, Errorf("invalid_scope", "The scope %s is not among the service's permissions.", lacking[0])
	}
	return scopes, nil
}

// understood drops the scopes that mean nothing here (OpenID Connect Core §3.1.2.1).
func (p *Provider) understood(s identity.Service, scopes identity.Scopes) identity.Scopes {
	return scopes.Within(p.Registry.Catalogue.Names.With(identity.ScopeAccountManage).With(p.builtIn(s)...))
}

// builtIn leaves out groups for a service that any player could have registered.
func (p *Provider) builtIn(s identity.Service) identity.Scopes {
	if s.Level == identity.LevelUnverified {
		return p.Registry.Catalogue.BuiltIn().Without(identity.ScopeGroups)
	}
	return p.Registry.Catalogue.BuiltIn()
}

func (p *Provider) offered(s identity.Service) identity.Scopes {
	return p.builtIn(s).With(s.Permissions...)
}

// Tokens is the answer of the token endpoint (RFC 6749 §5.1).
type Tokens struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	Scope        string `json:"scope"`
	RefreshToken string `json:"refresh_token,omitempty" jsonschema:"With the scope offline_access."`
	IDToken      string `json:"id_token,omitempty" jsonschema:"With the scope openid."`
}

func (p *Provider) tokens(ctx context.Context, s identity.Service, lease session.Lease, scopes identity.Scopes, refresh, nonce string) (Tokens, error) {
	access, err := p.Sessions.Mint(lease, scopes)
	t := Tokens{AccessToken: access.Token, TokenType: "Bearer", ExpiresIn: access.ExpiresIn, Scope: access.Scopes.String(), RefreshToken: refresh}
	if err != nil || !scopes.Has(identity.ScopeOpenID) {
		return t, err
	}
	info, err := p.claimsOf(ctx, s, lease.Player, scopes)
	if err != nil {
		return Tokens{}, err
	}
	now, sum := p.Now(), sha256.Sum256([]byte(access.Token))
	t.IDToken, err = p.Keyring.Sign(token.ID{
		Registered: token.Register(p.Origin, s.Slug, now, access.ExpiresAt),
		UserInfo:   info, SessionID: lease.ID,
		AuthTime: lease.AuthTime.Unix(), Nonce: nonce,
		AccessHash: base64.RawURLEncoding.EncodeToString(sum[:len(sum)/2]), // Core §3.1.3.6
	}, now)
	return t, err
}

func (p *Provider) claimsOf(ctx context.Context, s identity.Service, player identity.Profile, scopes identity.Scopes) (info token.UserInfo, err error) {
	info.Subject = player.ID
	if scopes.Has(identity.ScopeProfile) {
		info.Username, info.Name, info.Nickname = player.Name, player.Name, player.Name
		info.Picture = p.Origin + "/v1/players/" + string(player.ID) + "/face.png"
	}
	if scopes.Has(identity.ScopeEmail) {
		info.Email, info.EmailVerified = string(player.ID)+"@players.invalid", &s.TrustEmail
	}
	info.Groups, err = p.groupsOf(ctx, s, player.ID, scopes)
	return info, err
}

// groupsOf returns the groups claim as of now, or nil if the service may not have it.
func (p *Provider) groupsOf(ctx context.Context, s identity.Service, player identity.UUID, scopes identity.Scopes) ([]string, error) {
	if !scopes.Has(identity.ScopeGroups) || !p.builtIn(s).Has(identity.ScopeGroups) {
		return nil, nil
	}
	return p.DB.GroupsOf(ctx, player)
}
