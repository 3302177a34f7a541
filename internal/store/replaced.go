package store

import (
	"context"
	"time"

	"irondoor/internal/identity"
)

// This file is about sign-ins that their browser has replaced with a later one. While the
// player stays the same, the sign_in_id of each names the browser's present sign-in.

// replacedBy selects the sign-ins that $3 has replaced. It repeats the condition of its index.
const replacedBy = `SELECT id FROM sessions WHERE sign_in_id = $3 AND sign_in_id <> '' AND service_id || '' = ''`

const ofReplacedAtSites = `AND sign_in_id IN (` + replacedBy + `) AND sign_in_id <> '' ` + atSites

// PassOnSignIn makes a sign-in belong to the same player's next one, together with those that it
// has replaced and its live sessions at apps. It loses the mark of an admin link.
func (tx *Tx) PassOnSignIn(ctx context.Context, player identity.UUID, from, to string, now time.Time) error {
	tx.change(Subject(player))
	err := tx.run(ctx, `UPDATE sessions SET sign_in_id = $1, is_admin = FALSE WHERE id = $3 `+owned, to, player, from)
	if err != nil {
		return err
	}
	return tx.run(ctx, `UPDATE sessions SET sign_in_id = $4 WHERE NOT ended AND expires_at > $1 `+owned+
		`AND sign_in_id = $3 AND sign_in_id <> '' AND flow <> 'gate'`, now, player, from, to)
}

// MarkSwitched notes on a sign-in, and those that it has replaced, that another player has
// their browser. It ends what the replaced ones have at sites.
func (tx *Tx) MarkSwitched(ctx context.Context, player identity.UUID, signIn string, now time.Time) error {
	tx.change(Subject(player))
	const mark = `UPDATE sessions SET switched = $1 WHERE `
	if err := tx.run(ctx, mark+`id = $3 `+owned, true, player, signIn); err != nil {
		return err
	}
	if err := tx.run(ctx, mark+`id IN (`+replacedBy+`) `+owned, true, player, signIn); err != nil {
		return err
	}
	_, err := tx.end(ctx, Subject(player), endSessions+owned+ofReplacedAtSites, now, player, signIn)
	return err
}

// EndReplaced ends the sign-ins that one has replaced, with the sessions that end with them.
func (tx *Tx) EndReplaced(ctx context.Context, player identity.UUID, signIn string, now time.Time) error {
	found, err := tx.exists(ctx, `SELECT 1 FROM (`+replacedBy+` AND NOT ended AND expires_at > $1 `+owned+`) AS live LIMIT 1`,
		now, player, signIn)
	if err != nil {
		return err
	}
	if !found {
		return nil
	}
	for _, which := range []string{
		`AND parent_id IN (` + replacedBy + `) AND parent_id <> ''`,
		ofReplacedAtSites,
		`AND id IN (` + replacedBy + `)`,
	} {
		if _, err := tx.end(ctx, Subject(player), endSessions+owned+which, now, player, signIn); err != nil {
			return err
		}
	}
	return nil
}
