package registry

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"irondoor/internal/identity"
)

const (
	maxNameLength        = 80
	maxDescriptionLength = 500
	maxRedirectURLs      = 20
)

var slugPattern = regexp.MustCompile(`^[a-z0-9-]{3,32}$`)

// Draft is the fields of a service that can be set. Nil leaves one as it is.
type Draft struct {
	Slug                *string          `json:"slug,omitempty" jsonschema:"3 to 32 of a-z, 0-9 and the dash. Required at first, and fixed then."`
	Name                *string          `json:"name,omitempty" jsonschema:"Required at first."`
	Description         *string          `json:"description,omitempty"`
	RedirectURLs        []string         `json:"redirectUrls,omitempty" jsonschema:"https, http on loopback, or for a public service a reverse-domain scheme."`
	Permissions         []string         `json:"permissions,omitempty" jsonschema:"Scopes from the catalogue."`
	Public              *bool            `json:"public,omitempty" jsonschema:"An app that cannot keep a secret."`
	Flows               []identity.Flow  `json:"flows,omitempty" jsonschema:"Any of fragment, code and device."`
	Access              *identity.Access `json:"access,omitempty" jsonschema:"everyone or listed."`
	AllowedPlayers      []string         `json:"allowedPlayers,omitempty" jsonschema:"Up to 10,000 UUIDs. They count only while access is listed, which they imply unless it is given."`
	AllowedGroups       []string         `json:"allowedGroups,omitempty" jsonschema:"Groups whose members may enter too. They count and imply as allowedPlayers does. Admins only."`
	DeniedGroups        []string         `json:"deniedGroups,omitempty" jsonschema:"Groups whose members may not enter, whatever else admits them. Admins only."`
	SiteURL             *string          `json:"siteUrl,omitempty" jsonschema:"The origin of a site to put behind a gate. Admins only."`
	UpstreamURL         *string          `json:"upstreamUrl,omitempty" jsonschema:"Only the shell can change it."`
	UpstreamFingerprint *string          `json:"upstreamFingerprint,omitempty" jsonschema:"Only the shell can change it."`
	AllowedOrigins      []string         `json:"allowedOrigins,omitempty" jsonschema:"Up to 20 other origins whose pages may post to the site, or open a WebSocket there. Admins only."`
	LogoutRedirectURLs  []string         `json:"postLogoutRedirectUrls,omitempty" jsonschema:"Where a player may return after signing out, beside the redirect URLs."`
	BackchannelURL      *string          `json:"backchannelLogoutUrl,omitempty" jsonschema:"Only the shell can change it."`
	InsecureRedirects   *bool            `json:"allowInsecureRedirect,omitempty" jsonschema:"Only the shell can change it."`
	TrustEmail          *bool            `json:"trustPlaceholderEmail,omitempty" jsonschema:"Marks the placeholder address as verified."`
	Disabled            *bool            `json:"disabled,omitempty" jsonschema:"Admins only."`
}

// blank returns a new service with the defaults that suit the draft.
func blank(by identity.Actor, d Draft, now time.Time) identity.Service {
	s := identity.Service{
		ID: identity.NewID(), OwnerID: by.ID, CreatedAt: now, Level: identity.LevelUnverified, Access: identity.AccessEveryone,
		RedirectURLs: []string{}, Permissions: identity.Scopes{}, AllowedPlayers: []identity.UUID{},
		AllowedGroups: []string{}, DeniedGroups: []string{}, LogoutRedirectURLs: []string{},
		Flows: []identity.Flow{identity.FlowFragment, identity.FlowCode},
	}
	set(&s.Slug, d.Slug)
	noteAdminOwner(by, &s)
	if by.ID == "" {
		s.Level = identity.LevelOriginal
	}
	if d.Public != nil && *d.Public {
		s.Flows = []identity.Flow{identity.FlowCode, identity.FlowDevice}
	}
	return s
}

func set[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

func distinct[T comparable](values []T) []T {
	seen := make(map[T]bool, len(values))
	return slices.DeleteFunc(slices.Clone(values), func(value T) bool {
		repeated := seen[value]
		seen[value] = true
		return repeated
	})
}

// apply writes a draft into a service, and checks the result as a whole.
func (g *Registry) apply(by identity.Actor, d Draft, s *identity.Service) (err error) {
	if d.Slug != nil && *d.Slug != s.Slug {
		return identity.BadRequest("The field slug cannot be changed, since tokens and links name it.")
	}
	if d.Disabled != nil && *d.Disabled != s.Disabled {
		if err := by.RequireAdmin(); err != nil {
			return err
		}
	}
	set(&s.Name, d.Name)
	set(&s.Description, d.Description)
	set(&s.Public, d.Public)
	if err := cmp.Or(setGroups(by, &s.AllowedGroups, d.AllowedGroups), setGroups(by, &s.DeniedGroups, d.DeniedGroups), setSite(by, d, s), setOpenID(by, d, s)); err != nil {
		return err
	}
	if len(d.AllowedPlayers)+len(d.AllowedGroups) > 0 { // whoever gives a list does not mean "everyone", unless they say so
		s.Access = identity.AccessListed
	}
	set(&s.Access, d.Access)
	set(&s.TrustEmail, d.TrustEmail)
	set(&s.Disabled, d.Disabled)
	s.Name, s.Description = strings.TrimSpace(s.Name), strings.TrimSpace(s.Description)
	if d.RedirectURLs != nil {
		s.RedirectURLs = distinct(d.RedirectURLs)
	}
	if d.Flows != nil {
		s.Flows = distinct(d.Flows)
	}
	if d.Permissions != nil {
		// One that has left the catalogue may stay, though no token gets it.
		if _, err := g.Catalogue.Pick(slices.DeleteFunc(slices.Clone(d.Permissions), s.Permissions.Has)); err != nil {
			return err
		}
		s.Permissions = identity.Scopes{}.With(d.Permissions...)
	}
	if d.AllowedPlayers != nil {
		if s.AllowedPlayers, err = parsePlayers(d.AllowedPlayers); err != nil {
			return err
		}
	}
	return check(*s)
}

func parsePlayers(texts []string) ([]identity.UUID, error) {
	players := make([]identity.UUID, len(texts))
	for i, text := range texts {
		var ok bool
		if players[i], ok = identity.ParseUUID(text); !ok {
			return nil, identity.BadRequest("Entry %d of allowedPlayers, %q, is not a UUID.", i+1, identity.Clip(text, 40))
		}
	}
	if players = distinct(players); len(players) > identity.MaxAllowedPlayers {
		return nil, identity.BadRequest("The field allowedPlayers has %d players, and the limit is %d.", len(players), identity.MaxAllowedPlayers)
	}
	return players, nil
}

func check(s identity.Service) error {
	unknownFlow := func(f identity.Flow) bool {
		return f != identity.FlowFragment && f != identity.FlowCode && f != identity.FlowDevice
	}
	switch {
	case !slugPattern.MatchString(s.Slug):
		return identity.BadRequest("The slug must be 3 to 32 characters of a-z, 0-9 and the dash.")
	case !strings.ContainsFunc(s.Name, visible) || !identity.PlainText(s.Name, maxNameLength):
		return identity.BadRequest("The name is required, as one line of at most %d characters.", maxNameLength)
	case !identity.PlainText(s.Description, maxDescriptionLength):
		return identity.BadRequest("The description must be one line of at most %d characters.", maxDescriptionLength)
	case s.Access != identity.AccessEveryone && s.Access != identity.AccessListed:
		return identity.BadRequest("The field access must be everyone or listed.")
	case len(s.Flows) == 0 || slices.ContainsFunc(s.Flows, unknownFlow):
		return identity.BadRequest("The flows must be one or more of fragment, code and device.")
	case s.Public && s.Uses(identity.FlowFragment):
		return identity.BadRequest("A public service cannot have fragment among its flows, which would sidestep PKCE.")
	case len(s.RedirectURLs) == 0 && !s.Uses(identity.FlowDevice) && s.SiteURL == "":
		return identity.BadRequest("At least one redirect URL is required in redirectUrls, unless the service has a site or uses the device flow.")
	case max(len(s.RedirectURLs), len(s.LogoutRedirectURLs)) > maxRedirectURLs:
		return identity.BadRequest("The fields redirectUrls and postLogoutRedirectUrls may each hold at most %d.", maxRedirectURLs)
	}
	return cmp.Or(checkRedirects(s, "redirectUrls", s.RedirectURLs), checkRedirects(s, "postLogoutRedirectUrls", s.LogoutRedirectURLs))
}

func visible(r rune) bool {
	return unicode.In(r, unicode.L, unicode.N, unicode.P, unicode.S) && !unicode.Is(unicode.Other_Default_Ignorable_Code_Point, r)
}
