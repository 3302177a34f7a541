package store

import (
	"context"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"irondoor/internal/identity"
)

const maxSessionStatesPerQuery = 32

// SessionState is the little that a token check needs to know of a session.
type SessionState struct {
	ID        string
	Player    identity.UUID
	Method    identity.Method
	Admin     bool // by an admin link
	CreatedAt time.Time
	ExpiresAt time.Time
}

// sessionStateQueue lets checks that arrive together share one query, which costs
// little more than a single one.
type sessionStateQueue struct {
	mu   sync.Mutex
	open *sessionStateBatch // whose query has not begun
}

type sessionStateBatch struct {
	ids   []any
	done  chan struct{}
	found []SessionState
	err   error
}

// SessionState returns a session's state, and false if it has ended or is gone.
// The read always begins after the call.
func (db *DB) SessionState(ctx context.Context, id string) (SessionState, bool, error) {
	batch, first := db.states.join(id)
	if first {
		runtime.Gosched() // which returns at once unless other requests are ready to run
		db.states.close(batch)
		// The others' answers must not depend on this caller staying.
		batch.found, batch.err = db.readSessionStates(context.WithoutCancel(ctx), batch.ids)
		close(batch.done)
	}
	<-batch.done
	for _, s := range batch.found {
		if s.ID == id && batch.err == nil {
			return s, true, nil
		}
	}
	return SessionState{}, false, batch.err
}

func (q *sessionStateQueue) join(id string) (batch *sessionStateBatch, first bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if first = q.open == nil || len(q.open.ids) == maxSessionStatesPerQuery; first {
		q.open = &sessionStateBatch{done: make(chan struct{})}
	}
	q.open.ids = append(q.open.ids, id)
	return q.open, first
}

func (q *sessionStateQueue) close(batch *sessionStateBatch) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.open == batch {
		q.open = nil
	}
}

func (db *DB) readSessionStates(ctx context.Context, ids []any) ([]SessionState, error) {
	rows := make([]string, len(ids))
	for i := range rows {
		rows[i] = "($" + strconv.Itoa(i+1) + ")"
	}
	standby, isStandby := false, "FALSE"
	if db.postgres {
		isStandby = "pg_is_in_recovery()"
	}
	states, err := all(ctx, db.Reader, func(s *SessionState) []any {
		return []any{&s.ID, &s.Player, &s.Method, &s.Admin, millis{&s.CreatedAt}, millis{&s.ExpiresAt}, &standby}
	},
		`SELECT s.id, s.player_id, s.method, s.is_admin, s.created_at, s.expires_at, `+isStandby+` FROM (VALUES `+strings.Join(rows, ", ")+`) AS asked
		CROSS JOIN sessions s WHERE s.id = asked.column1 AND NOT s.ended`, ids...)
	if standby { // it may lack an ending, and its answer would be cached
		db.engine.(*postgres).reconnect()
		return nil, trouble(ErrStandby)
	}
	return states, err
}
