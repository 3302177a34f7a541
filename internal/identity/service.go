package identity

import (
	"slices"
	"time"
)

// Flow is a way for a service to obtain a token.
type Flow string

// The flows.
const (
	FlowFragment Flow = "fragment" // the service exchange
	FlowCode     Flow = "code"     // OAuth's authorization code
	FlowDevice   Flow = "device"   // OAuth's device code
	FlowGate     Flow = "gate"     // a site's gate; a service has it by having a site
)

// Access says who may sign in to a service.
type Access string

// The kinds of access.
const (
	AccessEveryone Access = "everyone"
	AccessListed   Access = "listed"
)

// Level says how far the operator vouches for a service.
type Level string

// The levels.
const (
	LevelUnverified Level = "unverified"
	LevelVerified   Level = "verified"
	LevelOriginal   Level = "original" // the operator's own
)

// MaxAllowedPlayers is the longest list of a members-only service.
const MaxAllowedPlayers = 10_000

// Service is a registered site or app, and also an OAuth client.
type Service struct {
	ID           string
	Slug         string
	OwnerID      UUID // empty for one made from the shell
	Name         string
	Description  string
	RedirectURLs []string
	Permissions  Scopes
	Flows        []Flow
	Public       bool
	Access       Access
	TrustEmail   bool
	Disabled     bool
	Level        Level
	SecretHash   string
	CreatedAt    time.Time

	SiteURL     string // the origin of a site behind a gate
	UpstreamURL string // where that site's requests go, if Irondoor is its proxy
	// UpstreamFingerprint is that of the only certificate which an https upstream may show. If it
	// is empty, the certificate is verified in the usual way.
	UpstreamFingerprint string
	// AllowedOrigins are those whose pages may use a visitor's cookie to change things at the
	// site, or to open a WebSocket there. Each is spelled as a browser sends it in Origin.
	AllowedOrigins []string

	LogoutRedirectURLs []string // where a player may return after signing out, beside RedirectURLs
	BackchannelURL     string   // is told of each session that is ended
	InsecureRedirects  bool     // lets it register http on a private address, and an app's scheme beside a secret

	AllowedGroups []string // count while Access is listed
	DeniedGroups  []string // outrank everything

	OwnerWasAdmin bool // its owner has made or changed it with an admin's powers

	// AllowedPlayers can be long, so it is read only for those who manage the service.
	AllowedPlayers []UUID
}

// Uses reports whether the service has switched a flow on.
func (s Service) Uses(flow Flow) bool {
	return slices.Contains(s.Flows, flow) || flow == FlowGate && s.SiteURL != ""
}

// Grant is a player's consent to a service.
type Grant struct {
	Service   Service
	Scopes    Scopes
	CreatedAt time.Time
}
