package view

import "irondoor/internal/identity"

// ServiceSummary is what anyone may know of a service.
type ServiceSummary struct {
	ID       string         `json:"id"`
	Slug     string         `json:"slug"`
	Name     string         `json:"name"`
	Level    identity.Level `json:"verificationLevel" jsonschema:"unverified, verified or original."`
	Verified bool           `json:"verified" jsonschema:"True unless unverified."`
}

// OfServiceSummary returns a service's public shape.
func OfServiceSummary(s identity.Service) ServiceSummary {
	return ServiceSummary{s.ID, s.Slug, s.Name, s.Level, s.Level != identity.LevelUnverified}
}

// Service is a service as its owner sees it.
type Service struct {
	ServiceSummary
	Description         string          `json:"description"`
	RedirectURLs        []string        `json:"redirectUrls"`
	Permissions         []string        `json:"permissions"`
	Public              bool            `json:"public"`
	Flows               []identity.Flow `json:"flows"`
	Access              identity.Access `json:"access"`
	AllowedPlayers      []identity.UUID `json:"allowedPlayers"`
	AllowedGroups       []string        `json:"allowedGroups"`
	DeniedGroups        []string        `json:"deniedGroups"`
	SiteURL             string          `json:"siteUrl,omitempty" jsonschema:"The site behind its gate."`
	UpstreamURL         string          `json:"upstreamUrl,omitempty" jsonschema:"Where that site runs, if Irondoor is its proxy."`
	UpstreamFingerprint string          `json:"upstreamFingerprint,omitempty" jsonschema:"Of the only certificate that the upstream may show."`
	AllowedOrigins      []string        `json:"allowedOrigins,omitempty" jsonschema:"Other origins whose pages may post to the site."`
	LogoutRedirectURLs  []string        `json:"postLogoutRedirectUrls,omitempty"`
	BackchannelURL      string          `json:"backchannelLogoutUrl,omitempty"`
	InsecureRedirects   bool            `json:"allowInsecureRedirect,omitempty"`
	TrustEmail          bool            `json:"trustPlaceholderEmail"`
	OwnerID             *identity.UUID  `json:"ownerId" jsonschema:"Null for a service made from the shell."`
	Disabled            bool            `json:"disabled"`
	CreatedAt           string          `json:"createdAt"`
	ClientSecret        string          `json:"clientSecret,omitempty" jsonschema:"Shown once, when it is made."`
}

// OfService returns a service's shape.
func OfService(s identity.Service) Service { return OfServiceWithSecret(s, "") }

// OfServiceWithSecret is OfService for the moment when a secret was made.
func OfServiceWithSecret(s identity.Service, secret string) Service {
	shown := Service{
		ServiceSummary: OfServiceSummary(s), Description: s.Description, RedirectURLs: s.RedirectURLs, Permissions: s.Permissions,
		Public: s.Public, Flows: s.Flows, Access: s.Access, AllowedPlayers: s.AllowedPlayers, TrustEmail: s.TrustEmail,
		AllowedGroups: s.AllowedGroups, DeniedGroups: s.DeniedGroups, SiteURL: s.SiteURL, UpstreamURL: s.UpstreamURL,
		UpstreamFingerprint: s.UpstreamFingerprint, AllowedOrigins: s.AllowedOrigins,
		LogoutRedirectURLs: s.LogoutRedirectURLs, BackchannelURL: s.BackchannelURL, InsecureRedirects: s.InsecureRedirects,
		Disabled: s.Disabled, CreatedAt: Time(s.CreatedAt), ClientSecret: secret,
	}
	if s.OwnerID != "" {
		shown.OwnerID = &s.OwnerID
	}
	return shown
}

// Grant is a consent.
type Grant struct {
	Service     ServiceSummary `json:"service"`
	Permissions []string       `json:"permissions"`
	CreatedAt   string         `json:"createdAt"`
}

// OfGrant returns a consent's shape.
func OfGrant(g identity.Grant) Grant {
	return Grant{OfServiceSummary(g.Service), g.Scopes, Time(g.CreatedAt)}
}

// AuditEntry is an entry of the audit log.
type AuditEntry struct {
	CreatedAt string          `json:"createdAt"`
	ActorID   identity.UUID   `json:"actorId,omitempty"`
	Action    identity.Action `json:"action"`
	Subject   string          `json:"subject" jsonschema:"A player's UUID, a service's slug or a group's name."`
	Detail    string          `json:"detail"`
}

// OfAuditEntry returns an entry's shape.
func OfAuditEntry(e identity.AuditEntry) AuditEntry {
	return AuditEntry{Time(e.At), e.ActorID, e.Action, e.Subject, e.Detail}
}
