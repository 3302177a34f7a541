package store

import (
	"context"
	"slices"
	"strings"

	"irondoor/internal/identity"
)

const selectGroups = `SELECT name, size, followed, game FROM player_groups `

func groupColumns(g *identity.Group) []any { return []any{&g.Name, &g.Size, &g.Followed, &g.Game} }

// Group returns a group, and whether it exists.
func (r Reader) Group(ctx context.Context, name string) (identity.Group, bool, error) {
	return one(ctx, r, groupColumns, selectGroups+`WHERE name = $1`, name)
}

// Groups returns every stored group, by name.
func (r Reader) Groups(ctx context.Context) ([]identity.Group, error) {
	return all(ctx, r, groupColumns, selectGroups+`ORDER BY name`)
}

// GroupsOf returns the names of a player's groups in order, with the built-in one first.
func (r Reader) GroupsOf(ctx context.Context, player identity.UUID) ([]string, error) {
	names, err := all(ctx, r, single[string], `SELECT list FROM group_members WHERE player_id = $1`, player)
	slices.Sort(names)
	return append([]string{identity.Everyone}, names...), err
}

// ServicesWithGroups returns the services that name any group, by slug.
func (r Reader) ServicesWithGroups(ctx context.Context) ([]identity.Service, error) {
	return all(ctx, r, serviceColumns, selectServices+`WHERE allowed_groups <> '' OR denied_groups <> '' ORDER BY slug`)
}

// LockGroups orders a change to any group with the others, and with changes to services.
func (tx *Tx) LockGroups(ctx context.Context) error { return tx.Lock(ctx, "groups") }

// PutGroup stores a group, but not its members.
func (tx *Tx) PutGroup(ctx context.Context, g identity.Group) error {
	return tx.run(ctx, `INSERT INTO player_groups (name, size, followed, game) VALUES ($1, $2, $3, $4)
		ON CONFLICT (name) DO UPDATE SET size = $2, followed = $3, game = $4`, g.Name, g.Size, g.Followed, g.Game)
}

// DeleteGroup deletes a group with its members.
func (tx *Tx) DeleteGroup(ctx context.Context, name string) error {
	tx.change(Everything)
	return tx.runEach(ctx, name, `DELETE FROM group_members WHERE list = $1`, `DELETE FROM player_groups WHERE name = $1`)
}

// List is a stored set of players.
type List struct{ table, name string }

// GroupList is a group's members.
func GroupList(name string) List { return List{"group_members", name} }

// GameList is the last good reading of one of a game server's files.
func GameList(game, file string) List { return List{"game_entries", game + "/" + file} }

func memberColumns(m *identity.Member) []any { return []any{&m.ID, &m.Name, millis{&m.Until}} }

// Members returns a whole list, in no order.
func (r Reader) Members(ctx context.Context, l List) ([]identity.Member, error) {
	return all(ctx, r, memberColumns, `SELECT player_id, name, until FROM `+l.table+` WHERE list = $1`, l.name)
}

// Member returns a player's entry in a list, and whether there is one.
func (r Reader) Member(ctx context.Context, l List, id identity.UUID) (identity.Member, bool, error) {
	return one(ctx, r, memberColumns, `SELECT player_id, name, until FROM `+l.table+` WHERE list = $1 AND player_id = $2`, l.name, id)
}

// FindMembers returns a page of a group by name, of those whose name or UUID starts with
// prefix. A player who has signed in here has the name from that sign-in.
func (r Reader) FindMembers(ctx context.Context, group, prefix string, page Page) ([]identity.Member, string, error) {
	id, name, _ := strings.Cut(page.Cursor, "_")
	members, err := all(ctx, r, func(m *identity.Member) []any { return append(memberColumns(m), &m.Banned) },
		`SELECT player_id, name, until, EXISTS (SELECT 1 FROM bans b WHERE b.player_id = named.player_id) FROM (
			SELECT m.player_id, COALESCE(p.name, m.name) AS name, m.until
			FROM group_members m LEFT JOIN players p ON p.id = m.player_id WHERE m.list = $1) named
		WHERE (LOWER(name), player_id) > (LOWER($2), $3) AND (substr(LOWER(name), 1, LENGTH($4)) = LOWER($4) OR substr(player_id, 1, LENGTH($4)) = LOWER($4))
		ORDER BY LOWER(name), player_id LIMIT $5`, group, name, id, prefix, page.Limit+1)
	members, next := cut(members, page, func(m identity.Member) string { return string(m.ID) + "_" + m.Name })
	return members, next, err
}

// Past this many changed members, replicas forget all that they have cached.
const maxNamedChanges = 100

// ChangeList stores some entries of a list, and deletes others.
func (tx *Tx) ChangeList(ctx context.Context, l List, put, drop []identity.Member) error {
	if changed := slices.Concat(put, drop); l == GroupList(l.name) && len(changed) > maxNamedChanges {
		tx.change(Everything)
	} else if l == GroupList(l.name) {
		for _, m := range changed {
			tx.change(Subject(m.ID))
		}
	}
	rows := tx.eachRow("$2")
	err := tx.runOnMembers(ctx, `DELETE FROM `+l.table+` WHERE list = $1 AND player_id IN (SELECT value ->> 0 FROM `+rows+`)`, l, drop)
	if err != nil {
		return err
	}
	return tx.runOnMembers(ctx, `INSERT INTO `+l.table+` (list, player_id, name, until)
		SELECT $1, value ->> 0, value ->> 1, CAST(value ->> 2 AS BIGINT) FROM `+rows+` WHERE TRUE
		ON CONFLICT (list, player_id) DO UPDATE SET name = excluded.name, until = excluded.until`, l, put)
}

func (tx *Tx) runOnMembers(ctx context.Context, statement string, l List, members []identity.Member) error {
	for chunk := range slices.Chunk(members, 2000) {
		encoded, err := jsonRows(chunk, func(m identity.Member) []any { return []any{m.ID, m.Name, m.Until} })
		if err != nil {
			return err
		}
		if err := tx.run(ctx, statement, l.name, encoded); err != nil {
			return err
		}
	}
	return nil
}

// leaveGroups takes an erased player out of the groups that admins keep. One that
// shuts them out of a service keeps their UUID, as a ban does.
func (tx *Tx) leaveGroups(ctx context.Context, id identity.UUID) error {
	const left = `SELECT g.name FROM player_groups g JOIN group_members m ON m.list = g.name WHERE m.player_id = $1 AND NOT g.followed
		AND NOT EXISTS (SELECT 1 FROM services WHERE denied_groups <> '' AND ' ' || denied_groups || ' ' LIKE '% ' || g.name || ' %')`
	if err := tx.LockGroups(ctx); err != nil {
		return err
	}
	return tx.runEach(ctx, string(id),
		`UPDATE player_groups SET size = size - 1 WHERE name IN (`+left+`)`,
		`DELETE FROM group_members WHERE player_id = $1 AND list IN (`+left+`)`,
		`UPDATE group_members SET name = '' WHERE player_id = $1 AND list IN (SELECT name FROM player_groups WHERE NOT followed)`)
}
