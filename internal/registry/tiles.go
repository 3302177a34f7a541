package registry

import (
	"context"

	"irondoor/internal/identity"
)

// MaxTiles is how many of the operator's services Dash shows.
const MaxTiles = 100

// Tile is one of the community's sites.
type Tile struct{ Name, Description, URL string }

// addressOf returns where a player would go to use a service, or "" for an app that has no site.
func addressOf(s identity.Service) string {
	if s.SiteURL != "" || s.Public {
		return s.SiteURL
	}
	for _, redirect := range s.RedirectURLs {
		if u, err := identity.ParseWebURL(redirect); err == nil && (u.Port() != "" || !identity.IsLoopback(u.Hostname())) {
			return identity.Origin(u)
		}
	}
	return ""
}

// Tiles returns the operator's own sites that a player may enter.
func (g *Registry) Tiles(ctx context.Context, player identity.UUID) (tiles []Tile, err error) {
	services, err := g.DB.OwnServices(ctx, MaxTiles)
	for _, s := range services {
		if s.Disabled || addressOf(s) == "" {
			continue
		}
		if err := RefusePlayer(ctx, g.DB.Reader, s, player); err == nil {
			tiles = append(tiles, Tile{s.Name, s.Description, addressOf(s) + "/"})
		} else if !identity.Is(err, identity.Forbidden) {
			return nil, err
		}
	}
	return tiles, err
}
