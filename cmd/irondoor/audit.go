package main

import (
	"context"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/view"
)

type auditCmd struct{ listFlags }

func (*auditCmd) Help() string {
	return "The newest entry comes first.\n\n" + example("audit --limit 20")
}

func (c *auditCmd) Run(ctx context.Context, out *console) error {
	return c.with(ctx, func(db *store.DB) error {
		return listing[identity.AuditEntry, view.AuditEntry]{
			fetch: func(page store.Page) ([]identity.AuditEntry, string, error) { return db.AuditLog(ctx, page) },
			shape: view.OfAuditEntry, header: []string{"TIME", "BY", "ACTION", "SUBJECT", "DETAIL"},
			row: func(e identity.AuditEntry) []string {
				return []string{view.Time(e.At), playerOrShell(e.ActorID), string(e.Action), e.Subject, e.Detail}
			},
		}.print(out, c.listFlags)
	})
}
