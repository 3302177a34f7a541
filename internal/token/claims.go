package token

import (
	"time"

	"irondoor/internal/identity"
)

// The longest that each kind of token lasts.
const (
	AccessLife = 30 * 24 * time.Hour
	IDLife     = time.Hour
	JoinLife   = time.Minute
)

// Registered is the claims that every token must have (RFC 7519 §4.1).
type Registered struct {
	Issuer    string `json:"iss"`
	Audience  string `json:"aud"`
	IssuedAt  int64  `json:"iat"`
	ExpiresAt int64  `json:"exp"`
	ID        string `json:"jti"`
}

// Register returns the claims of a new token.
func Register(issuer, audience string, now, expiresAt time.Time) Registered {
	return Registered{Issuer: issuer, Audience: audience, IssuedAt: now.Unix(), ExpiresAt: expiresAt.Unix(), ID: identity.NewID()}
}

// Access is the claims of an access token (RFC 9068).
type Access struct {
	Registered
	Subject   identity.UUID `json:"sub"`
	SessionID string        `json:"sid"`
	Scope     string        `json:"scope"`
	Username  string        `json:"preferred_username"`
	ClientID  string        `json:"client_id,omitempty"` // a service's slug
	ServiceID string        `json:"service_id,omitempty"`
}

// Join is the claims of a join token: what the caller asked for, none of it proven.
type Join struct {
	Registered
	// IssuedAtMilli is there because whole seconds would cut up to one off a short life.
	IssuedAtMilli int64         `json:"iat_ms"`
	UserID        identity.UUID `json:"uid,omitempty"`
	Name          string        `json:"name,omitempty"`
	Scope         string        `json:"scope"`
}

// UserInfo is what OpenID Connect says of a player (Core §5.1).
type UserInfo struct {
	Subject       identity.UUID `json:"sub"`
	Username      string        `json:"preferred_username,omitempty"`
	Name          string        `json:"name,omitempty"`
	Nickname      string        `json:"nickname,omitempty"`
	Picture       string        `json:"picture,omitempty"`
	Email         string        `json:"email,omitempty"`
	EmailVerified *bool         `json:"email_verified,omitempty"`
	Groups        []string      `json:"groups,omitempty"`
}

// ID is the claims of an ID token (OpenID Connect Core §2).
type ID struct {
	Registered
	UserInfo
	SessionID  string `json:"sid"`
	AuthTime   int64  `json:"auth_time"`
	Nonce      string `json:"nonce,omitempty"`
	AccessHash string `json:"at_hash"`
}

// Logout is the claims of a logout token (Back-Channel Logout 1.0 §2.4). It shares the
// key of ID tokens, which apps know, but has a typ of its own and so is never parsed as one.
type Logout struct {
	Registered
	Subject   identity.UUID       `json:"sub"`
	SessionID string              `json:"sid"`
	Events    map[string]struct{} `json:"events"`
}

func (Logout) purpose() identity.KeyPurpose { return identity.KeyID }

// Claims is any kind of token.
type Claims interface {
	purpose() identity.KeyPurpose
	registered() Registered
}

func (r Registered) registered() Registered { return r }

func (Access) purpose() identity.KeyPurpose { return identity.KeyAccess }
func (ID) purpose() identity.KeyPurpose     { return identity.KeyID }
func (Join) purpose() identity.KeyPurpose   { return identity.KeyJoin }
