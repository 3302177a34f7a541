package store

import (
	"context"
	"strconv"
	"strings"
	"time"

	"irondoor/internal/identity"
)

const maxSessionStatesPerQuery = 32

// SessionState is the little that a token check needs to know of a session.
type SessionState struct {
	ID        string
	Player    identity.UUID
	Method    identity.Method
	Admin     bool      // by an admin link
	LinkedAt  time.Time // when that was used, if it is known
	Switched  bool      // another player has signed in to its browser
	CreatedAt time.Time
	ExpiresAt time.Time
}

// SessionState returns a session's state, and false if it has ended or is gone.
// The read always begins after the call, and checks that arrive together share it.
func (db *DB) SessionState(ctx context.Context, id string) (SessionState, bool, error) {
	found, err := db.states.ask(ctx, id)
	for _, s := range found {
		if s.ID == id && err == nil {
			return s, true, nil
		}
	}
	return SessionState{}, false, err
}

func (db *DB) readSessionStates(ctx context.Context, asked []string) ([]SessionState, error) {
	rows, ids := make([]string, len(asked)), make([]any, len(asked))
	for i := range rows {
		rows[i], ids[i] = "($"+strconv.Itoa(i+1)+")", asked[i]
	}
	return all(ctx, db.Reader, func(s *SessionState) []any {
		return []any{&s.ID, &s.Player, &s.Method, &s.Admin, millis{&s.LinkedAt}, &s.Switched, millis{&s.CreatedAt}, millis{&s.ExpiresAt}}
	},
		`SELECT s.id, s.player_id, s.method, s.is_admin, s.linked_at, s.switched, s.created_at, s.expires_at
		FROM (VALUES `+strings.Join(rows, ", ")+`) AS asked
		CROSS JOIN sessions s WHERE s.id = asked.column1 AND NOT s.ended`, ids...)
}
