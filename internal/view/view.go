// Package view gives stored things the JSON shapes that the API, the data
// export and the command line all show. Each shape has a function named after it.
package view

import (
	"time"

	"irondoor/internal/identity"
)

// Time writes a time as the API does.
func Time(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// Each converts a list, and never returns nil.
func Each[From, To any](values []From, convert func(From) To) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = convert(value)
	}
	return converted
}

// Player is a player's record.
type Player struct {
	UserID       identity.UUID `json:"userId"`
	Name         string        `json:"name"`
	CreatedAt    string        `json:"createdAt"`
	LastSignInAt string        `json:"lastSignInAt"`
}

// OfPlayer returns a player's shape.
func OfPlayer(p identity.Player) Player {
	if p.CreatedAt.IsZero() { // only a ban is stored
		return Player{UserID: p.ID}
	}
	return Player{p.ID, p.Name, Time(p.CreatedAt), Time(p.LastSignInAt)}
}

// Session is a session of any kind.
type Session struct {
	ID          string          `json:"id" jsonschema:"The sid of its tokens."`
	Method      identity.Method `json:"method" jsonschema:"join, certificate, microsoft or game_code."`
	Service     string          `json:"service,omitempty" jsonschema:"The slug, if this is a grant to a service."`
	Scopes      []string        `json:"scopes"`
	CreatedAt   string          `json:"createdAt"`
	ExpiresAt   string          `json:"expiresAt"`
	Ended       bool            `json:"ended,omitempty" jsonschema:"It was ended early, at expiresAt."`
	IP          string          `json:"ip"`
	UserAgent   string          `json:"userAgent"`
	ProfileName string          `json:"profileName"`
	JoinID      string          `json:"joinId,omitempty" jsonschema:"Its id in the login history."`
	ServerID    string          `json:"serverId,omitempty"`
	Current     bool            `json:"current,omitempty" jsonschema:"It is the caller's own."`
}

// OfSession returns a session's shape.
func OfSession(s identity.Session) Session {
	return Session{
		ID: s.ID, Method: s.Method, Scopes: s.Scopes, CreatedAt: Time(s.CreatedAt), ExpiresAt: Time(s.ExpiresAt), Ended: s.Ended,
		IP: s.IP, UserAgent: s.UserAgent, ProfileName: s.Player.Name, JoinID: s.JoinID, ServerID: s.ServerID, Service: s.ServiceSlug,
	}
}
