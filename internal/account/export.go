package account

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"io"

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
	Groups     []string          `json:"groups"`
	Audit      []view.AuditEntry `json:"audit" jsonschema:"Acts by the player, and admins' acts about them."`
}

// Export writes a player's data as JSON in the shape of [Export]. It holds only a
// page in memory at a time, so an error can come after part of it was written.
func (a *Accounts) Export(ctx context.Context, id identity.UUID, to io.Writer) error {
	player, _, playerErr := a.DB.Player(ctx, id)
	grants, grantsErr := a.DB.Grants(ctx, id)
	groups, groupsErr := a.DB.GroupsOf(ctx, id)
	player.ID = id // also of a banned player who never signed in
	out := &jsonWriter{to: bufio.NewWriterSize(to, 32<<10), err: cmp.Or(playerErr, grantsErr, groupsErr)}
	writeValue(out, `{"exportedAt":`, view.Time(a.Now()))
	writeValue(out, `,"player":`, view.OfPlayer(player))
	writeList(out, `,"sessions":`, 500, view.OfSession, func(page store.Page) ([]identity.Session, string, error) {
		return a.DB.StoredSessions(ctx, id, page)
	})
	writeValue(out, `,"grants":`, view.Each(grants, view.OfGrant))
	writeList(out, `,"services":`, 1, view.OfService, func(page store.Page) ([]identity.Service, string, error) {
		return a.DB.ManagedServicesInFull(ctx, identity.Actor{ID: id}, page)
	})
	writeValue(out, `,"groups":`, groups)
	writeList(out, `,"audit":`, 500, func(entry identity.AuditEntry) view.AuditEntry {
		if entry.ActorID != id { // which admin acted is not this player's data
			entry.ActorID = ""
		}
		return view.OfAuditEntry(entry)
	}, func(page store.Page) ([]identity.AuditEntry, string, error) { return a.DB.AuditOf(ctx, id, page) })
	if out.text("}\n"); out.err != nil {
		return out.err
	}
	return out.to.Flush()
}

// jsonWriter writes nothing more after its first error.
type jsonWriter struct {
	to  *bufio.Writer
	err error
}

func (w *jsonWriter) text(text string) {
	if w.err == nil {
		_, w.err = w.to.WriteString(text)
	}
}

func writeValue[T any](w *jsonWriter, before string, value T) {
	encoded, err := json.Marshal(value)
	w.err = cmp.Or(w.err, err)
	w.text(before + string(encoded))
}

func writeList[Stored, Shown any](w *jsonWriter, before string, perPage int, shape func(Stored) Shown,
	fetch func(store.Page) ([]Stored, string, error),
) {
	w.text(before + "[")
	for page, separator := (store.Page{Limit: perPage}), ""; w.err == nil; {
		var items []Stored
		items, page.Cursor, w.err = fetch(page)
		for _, item := range items {
			writeValue(w, separator, shape(item))
			separator = ","
		}
		if page.Cursor == "" {
			break
		}
	}
	w.text("]")
}
