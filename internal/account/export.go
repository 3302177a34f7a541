package account

import (
	"cmp"
	"context"
	"math"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

// Export is all that is stored of a player.
type Export struct {
	ExportedAt string            `json:"exportedAt"`
	Player     view.Player       `json:"player"`
	Sessions   []view.Session    `json:"sessions" jsonschema:"Live and ended ones."`
	Grants     []view.Grant      `json:"grants"`
	Services   []view.Service    `json:"services" jsonschema:"Those that the player owns."`
	Audit      []view.AuditEntry `json:"audit" jsonschema:"Acts by the player, and admins' acts about them."`
}

// Export gathers a player's data.
func (d *Desk) Export(ctx context.Context, id identity.UUID) (Export, error) {
	player, _, playerErr := d.DB.Player(ctx, id)
	sessions, sessionsErr := d.DB.AllSessions(ctx, id)
	grants, grantsErr := d.DB.Grants(ctx, id)
	audit, auditErr := d.DB.AuditOf(ctx, id)
	for i, entry := range audit {
		if entry.ActorID != id { // which admin acted is not this player's data
			audit[i].ActorID = ""
		}
	}
	services, _, err := d.DB.ManagedServicesInFull(ctx, identity.Actor{ID: id}, store.Page{Limit: math.MaxInt16})
	return Export{
		ExportedAt: view.Time(d.Now()), Player: view.OfPlayer(player), Sessions: view.Each(sessions, view.OfSession),
		Grants: view.Each(grants, view.OfGrant), Services: view.Each(services, view.OfService), Audit: view.Each(audit, view.OfAuditEntry),
	}, cmp.Or(playerErr, sessionsErr, grantsErr, auditErr, err)
}
