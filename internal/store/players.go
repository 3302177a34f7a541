package store

import (
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"irondoor/internal/identity"
)

const selectPlayers = `SELECT id, name, created_at, last_sign_in_at, EXISTS (SELECT 1 FROM bans WHERE player_id = players.id) FROM players `

func playerColumns(p *identity.Player) []any {
	return []any{&p.ID, &p.Name, millis{&p.CreatedAt}, millis{&p.LastSignInAt}, &p.Banned}
}

// Player returns a player, and whether they have ever signed in.
func (r Reader) Player(ctx context.Context, id identity.UUID) (identity.Player, bool, error) {
	return one(ctx, r, playerColumns, selectPlayers+`WHERE id = $1`, id)
}

// FindPlayers returns a page of the players whose name starts with prefix, in any case.
func (r Reader) FindPlayers(ctx context.Context, prefix string, page Page) ([]identity.Player, string, error) {
	prefix = strings.ToLower(prefix)
	id, name, paging := strings.Cut(page.Cursor, "_")
	if !paging {
		id, name = "", prefix
	}
	players, err := all(ctx, r, playerColumns, selectPlayers+`WHERE (name_key, id) > ($1, $2) AND substr(name_key, 1, $3) = $4
		ORDER BY name_key, id LIMIT $5`, name, id, utf8.RuneCountInString(prefix), prefix, page.Limit+1)
	players, next := cut(players, page, func(p identity.Player) string { return string(p.ID) + "_" + strings.ToLower(p.Name) })
	return players, next, err
}

// LockPlayer orders this transaction with every other that opens, extends or
// ends the player's sessions.
func (tx *Tx) LockPlayer(ctx context.Context, id identity.UUID) error {
	return tx.Lock(ctx, string(id))
}

// RecordSignIn creates the player, or updates their name.
func (tx *Tx) RecordSignIn(ctx context.Context, p identity.Profile, now time.Time) error {
	return tx.run(ctx, `INSERT INTO players (id, name, name_key, created_at, last_sign_in_at) VALUES ($1, $2, $3, $4, $4)
		ON CONFLICT (id) DO UPDATE SET name = excluded.name, name_key = excluded.name_key, last_sign_in_at = excluded.last_sign_in_at`,
		p.ID, p.Name, strings.ToLower(p.Name), now)
}

// Ban returns a player's ban, and whether there is one.
func (r Reader) Ban(ctx context.Context, id identity.UUID) (identity.Ban, bool, error) {
	return one(ctx, r, func(b *identity.Ban) []any { return []any{&b.PlayerID, &b.Reason, millis{&b.CreatedAt}} },
		`SELECT player_id, reason, created_at FROM bans WHERE player_id = $1`, id)
}

// PutBan stores a ban, or a new reason for the one in force.
func (tx *Tx) PutBan(ctx context.Context, b identity.Ban) error {
	return tx.run(ctx, `INSERT INTO bans (player_id, reason, created_at) VALUES ($1, $2, $3)
		ON CONFLICT (player_id) DO UPDATE SET reason = excluded.reason WHERE excluded.reason <> ''`,
		b.PlayerID, b.Reason, b.CreatedAt)
}

// DeleteBan lifts a ban, and reports whether there was one.
func (tx *Tx) DeleteBan(ctx context.Context, id identity.UUID) (bool, error) {
	n, err := tx.affect(ctx, `DELETE FROM bans WHERE player_id = $1`, id)
	return n > 0, err
}
