package store

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"irondoor/internal/identity"
)

const selectGames = `SELECT name, version, key_hash, read_at, files FROM games `

func gameColumns(g *identity.Game) []any {
	return []any{&g.Name, &g.Version, &g.KeyHash, millis{&g.ReadAt}, gameFiles{&g.Files}}
}

type gameFiles struct{ into *map[string]identity.GameFile }

func (f gameFiles) Scan(value any) error {
	text, ok := value.(string)
	if !ok {
		return fmt.Errorf("a game's files are stored as %T", value)
	}
	return json.Unmarshal([]byte(text), f.into)
}

// Games returns every followed game server, by name.
func (r Reader) Games(ctx context.Context) ([]identity.Game, error) {
	return all(ctx, r, gameColumns, selectGames+`ORDER BY name`)
}

// Game returns a followed game server, and whether there is one of that name.
func (r Reader) Game(ctx context.Context, name string) (identity.Game, bool, error) {
	return one(ctx, r, gameColumns, selectGames+`WHERE name = $1`, name)
}

// GameWithKey is Game for the digest of a key.
func (r Reader) GameWithKey(ctx context.Context, hash string) (identity.Game, bool, error) {
	return one(ctx, r, gameColumns, selectGames+`WHERE key_hash = $1`, hash)
}

// PutGame stores a game server, but not its lists.
func (tx *Tx) PutGame(ctx context.Context, g identity.Game) error {
	files, err := json.Marshal(g.Files)
	if err != nil {
		return err
	}
	return tx.run(ctx, `INSERT INTO games (name, version, key_hash, read_at, files) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (name) DO UPDATE SET version = $2, key_hash = $3, read_at = $4, files = $5`, g.Name, g.Version, g.KeyHash, g.ReadAt, string(files))
}

// DeleteGame forgets a game server, and leaves its groups to be edited by hand.
// Nothing lifts a ban after that, so none keeps its end.
func (tx *Tx) DeleteGame(ctx context.Context, name string) error {
	return tx.runEach(ctx, name,
		`UPDATE group_members SET until = 0 WHERE until <> 0 AND list IN (SELECT name FROM player_groups WHERE followed AND game = $1)`,
		`UPDATE player_groups SET followed = FALSE, game = '' WHERE followed AND game = $1`,
		`DELETE FROM game_entries WHERE list LIKE $1 || '/%'`,
		`DELETE FROM games WHERE name = $1`)
}

// HasExpiredEntry reports whether an entry of a game's list has come to its end.
func (r Reader) HasExpiredEntry(ctx context.Context, l List, now time.Time) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM game_entries WHERE until <> 0 AND until <= $2 AND list || '' = $1 LIMIT 1`, l.name, now)
}
