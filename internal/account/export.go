package account

import (
	"context"

	"irondoor/internal/identity"
	"irondoor/internal/view"
)

// Export is all that is stored of a player.
type Export struct {
	ExportedAt string         `json:"exportedAt"`
	Player     view.Player    `json:"player"`
	Sessions   []view.Session `json:"sessions" jsonschema:"Live and ended ones."`
}

// Export gathers a player's data.
func (d *Desk) Export(ctx context.Context, id identity.UUID) (Export, error) {
	player, _, err := d.DB.Player(ctx, id)
	if err != nil {
		return Export{}, err
	}
	sessions, err := d.DB.AllSessions(ctx, id)
	return Export{
		ExportedAt: view.Time(d.Now()), Player: view.OfPlayer(player), Sessions: view.Each(sessions, view.OfSession),
	}, err
}
