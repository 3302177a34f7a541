package registry

import (
	"slices"
	"strings"

	"irondoor/internal/identity"
)

const maxAllowedOrigins = 20

// setOrigins writes a draft's allowed origins into a service whose site has been set.
func setOrigins(by identity.Actor, d Draft, s *identity.Service) error {
	if d.AllowedOrigins == nil {
		if s.SiteURL == "" {
			s.AllowedOrigins = nil // they were the site's
		}
		return nil
	}
	origins, err := parseOrigins(d.AllowedOrigins)
	if err != nil {
		return err
	}
	if !slices.Equal(origins, s.AllowedOrigins) && !by.Admin {
		return by.RequireAdmin()
	}
	if len(origins) > 0 && s.SiteURL == "" {
		return identity.BadRequest("Allowed origins need a site, since they are exceptions at its gate.")
	}
	s.AllowedOrigins = origins
	return nil
}

// parseOrigins returns each origin once, as a browser sends it in the header Origin.
func parseOrigins(texts []string) ([]string, error) {
	origins := make([]string, len(texts))
	for i, text := range texts {
		if strings.ContainsAny(text, "*,") {
			return nil, identity.BadRequest(
				"The allowed origin %q must be one origin, with no wildcard. Give each by itself.", identity.Clip(text, 100))
		}
		u, err := ParseOrigin(text)
		if err != nil {
			return nil, identity.BadRequest("The allowed origin %q %v.", identity.Clip(text, 100), err)
		}
		if u.Scheme == "http" && !identity.IsLocalName(u.Hostname()) {
			return nil, identity.BadRequest(
				"The allowed origin %q must be https, since http is only for localhost and 127.0.0.1.", identity.Clip(text, 100))
		}
		origins[i] = identity.Origin(u)
	}
	origins = distinct(origins)
	if len(origins) > maxAllowedOrigins {
		return nil, identity.BadRequest("A site may allow at most %d origins.", maxAllowedOrigins)
	}
	return origins, nil
}
