package store

import (
	"context"

	"irondoor/internal/identity"
)

const selectAudit = `SELECT a.id, a.created_at, a.actor_id, a.action, a.subject, a.detail,
		COALESCE(actor.name, ''), COALESCE(subject.name, service.name, '')
	FROM audit a LEFT JOIN players actor ON actor.id = a.actor_id LEFT JOIN players subject ON subject.id = a.subject
	LEFT JOIN services service ON service.slug = a.subject AND a.action LIKE 'service.%' `

func auditColumns(e *identity.AuditEntry) []any {
	return []any{&e.ID, millis{&e.At}, &e.ActorID, &e.Action, &e.Subject, &e.Detail, &e.ActorName, &e.SubjectName}
}

// Audit adds an entry to the log, in the transaction of the act itself.
func (tx *Tx) Audit(ctx context.Context, e identity.AuditEntry) error {
	return tx.run(ctx, `INSERT INTO audit (id, created_at, actor_id, action, subject, detail, owner_id) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
		identity.NewID(), e.At, e.ActorID, e.Action, e.Subject, e.Detail, e.OwnerID)
}

// AuditLog returns a page of the log, newest first.
func (r Reader) AuditLog(ctx context.Context, page Page) ([]identity.AuditEntry, string, error) {
	return r.auditPage(ctx, page, "")
}

// AuditOf returns a page of the entries by a player or about them, newest first.
func (r Reader) AuditOf(ctx context.Context, player identity.UUID, page Page) ([]identity.AuditEntry, string, error) {
	return r.auditPage(ctx, page, `AND (a.actor_id = $4 OR a.subject = $4)`, player)
}

func (r Reader) auditPage(ctx context.Context, page Page, condition string, args ...any) ([]identity.AuditEntry, string, error) {
	at, id, err := page.before()
	if err != nil {
		return nil, "", err
	}
	entries, err := all(ctx, r, auditColumns, selectAudit+`WHERE (a.created_at, a.id) < ($1, $2) `+condition+`
		ORDER BY a.created_at DESC, a.id DESC LIMIT $3`, append([]any{at, id, page.Limit + 1}, args...)...)
	entries, next := cut(entries, page, func(e identity.AuditEntry) string { return timeCursor(e.At, e.ID) })
	return entries, next, err
}
