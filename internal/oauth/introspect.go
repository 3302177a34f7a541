package oauth

import (
	"cmp"
	"context"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/token"
)

// Introspection is the answer of RFC 7662 §2.2.
type Introspection struct {
	Active    bool          `json:"active"`
	Scope     string        `json:"scope,omitempty"`
	ClientID  string        `json:"client_id,omitempty"`
	Username  string        `json:"username,omitempty"`
	TokenType string        `json:"token_type,omitempty" jsonschema:"Bearer, for an access token only."`
	ExpiresAt int64         `json:"exp,omitempty"`
	IssuedAt  int64         `json:"iat,omitempty"`
	Subject   identity.UUID `json:"sub,omitempty"`
	Audience  string        `json:"aud,omitempty"`
	Issuer    string        `json:"iss,omitempty"`
	SessionID string        `json:"sid,omitempty"`
	Groups    []string      `json:"groups,omitempty" jsonschema:"With the scope groups."`
}

// Introspect describes one of the service's own tokens. Any other is inactive.
func (p *Provider) Introspect(ctx context.Context, s identity.Service, raw string) (Introspection, error) {
	about := Introspection{Active: true, ClientID: s.Slug, Audience: s.Slug, Issuer: p.Origin}
	if isJWT(raw) {
		caller, err := p.Sessions.Check(ctx, raw)
		if identity.Is(err, identity.Unproven) || err == nil && caller.ServiceID != s.ID {
			return Introspection{}, nil
		}
		if err != nil {
			return Introspection{}, err
		}
		about.Scope, about.Subject, about.Username, about.SessionID = caller.Scopes.String(), caller.Player.ID, caller.Player.Name, caller.SessionID
		about.TokenType, about.IssuedAt, about.ExpiresAt = "Bearer", caller.IssuedAt, caller.ExpiresAt
		about.Groups, err = p.groupsOf(ctx, s, caller.Player.ID, caller.Scopes)
		return about, err
	}
	refresh, found, err := p.DB.RefreshToken(ctx, s.ID, identity.Digest(raw))
	if !found || !refresh.UsedAt.IsZero() {
		return Introspection{}, err
	}
	at, live, err := p.DB.LiveSession(ctx, refresh.SessionID, p.Now())
	if !live {
		return Introspection{}, err
	}
	about.Scope, about.Subject, about.Username, about.SessionID = p.Registry.Catalogue.StillOffered(at.Scopes).String(), at.Player.ID, at.Player.Name, at.ID
	about.ExpiresAt = at.ExpiresAt.Unix()
	about.Groups, err = p.groupsOf(ctx, s, at.Player.ID, at.Scopes)
	return about, err
}

// isJWT tells the kinds of token apart, so that no hint is needed.
func isJWT(raw string) bool { return strings.Contains(raw, ".") }

// Revoke ends the session of one of the service's own tokens, even an expired
// one. For any other it does nothing (RFC 7009 §2.2).
func (p *Provider) Revoke(ctx context.Context, s identity.Service, raw string) error {
	if isJWT(raw) {
		p.Sessions.LearnKey(ctx, raw)
		claims, err := token.Parse[token.Access](p.Keyring, raw, p.Origin)
		if err != nil || claims.ServiceID != s.ID {
			return nil
		}
		_, err = p.Sessions.End(ctx, claims.Subject, claims.SessionID)
		return err
	}
	refresh, found, err := p.findRefreshToken(ctx, s, raw)
	if found {
		_, err = p.Sessions.End(ctx, refresh.Player, refresh.SessionID)
	}
	return err
}

// UserInfo returns what an access token's scopes reveal (OpenID Connect Core §5.3).
func (p *Provider) UserInfo(ctx context.Context, raw string) (token.UserInfo, error) {
	caller, err := p.Sessions.Check(ctx, raw)
	if err == nil {
		err = caller.Require(identity.ScopeOpenID)
	}
	if err != nil {
		return token.UserInfo{}, err
	}
	s, _, serviceErr := p.DB.ServiceByID(ctx, caller.ServiceID)
	player, _, err := p.DB.Player(ctx, caller.Player.ID)
	profile := identity.Profile{ID: caller.Player.ID, Name: cmp.Or(player.Name, caller.Player.Name)}
	info, groupsErr := p.claimsOf(ctx, s, profile, caller.Scopes)
	return info, cmp.Or(serviceErr, err, groupsErr)
}
