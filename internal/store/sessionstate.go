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

const maxStandingsPerQuery = 32

// Standing is the little that a token check needs to know of a session.
type Standing struct {
	ID        string
	Player    identity.UUID
	Method    identity.Method
	CreatedAt time.Time
	ExpiresAt time.Time
}

// standingQueue lets checks that arrive together share one query, which costs
// little more than a single one.
type standingQueue struct {
	mu   sync.Mutex
	open *standingBatch // whose query has not begun
}

type standingBatch struct {
	ids   []any
	done  chan struct{}
	found []Standing
	err   error
}

// Standing returns a session's standing, and false if it has ended or is gone.
// The read always begins after the call.
func (db *DB) Standing(ctx context.Context, id string) (Standing, bool, error) {
	batch, first := db.standings.join(id)
	if first {
		runtime.Gosched() // which returns at once unless other requests are ready to run
		db.standings.close(batch)
		// The others' answers must not depend on this caller staying.
		batch.found, batch.err = db.readStandings(context.WithoutCancel(ctx), batch.ids)
		close(batch.done)
	}
	<-batch.done
	for _, s := range batch.found {
		if s.ID == id && batch.err == nil {
			return s, true, nil
		}
	}
	return Standing{}, false, batch.err
}

func (q *standingQueue) join(id string) (batch *standingBatch, first bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if first = q.open == nil || len(q.open.ids) == maxStandingsPerQuery; first {
		q.open = &standingBatch{done: make(chan struct{})}
	}
	q.open.ids = append(q.open.ids, id)
	return q.open, first
}

func (q *standingQueue) close(batch *standingBatch) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.open == batch {
		q.open = nil
	}
}

func (db *DB) readStandings(ctx context.Context, ids []any) ([]Standing, error) {
	rows := make([]string, len(ids))
	for i := range rows {
		rows[i] = "($" + strconv.Itoa(i+1) + ")"
	}
	return all(ctx, db.Reader, func(s *Standing) []any {
		return []any{&s.ID, &s.Player, &s.Method, millis{&s.CreatedAt}, millis{&s.ExpiresAt}}
	},
		`SELECT s.id, s.player_id, s.method, s.created_at, s.expires_at FROM (VALUES `+strings.Join(rows, ", ")+`) AS asked
		CROSS JOIN sessions s WHERE s.id = asked.column1 AND NOT s.ended`, ids...)
}
