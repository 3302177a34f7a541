package store

import (
	"context"

	"irondoor/internal/identity"
	"irondoor/internal/limit"
)

// maxWaitingPerPlayer is how many of one player's writes may wait for their turn.
const maxWaitingPerPlayer = 256

// Line is a kind of write. Each player has a line for each kind, so that a flood
// with a stolen token cannot keep its owner from ending the session.
type Line int

// The lines.
const (
	Opening Line = iota // opens or extends a session
	Ending              // ends sessions
	Editing             // changes a service
)

type turn struct {
	player  identity.UUID
	line    Line
	service string
}

func newTurns() *limit.Turns[turn] { return limit.NewTurns[turn](1, maxWaitingPerPlayer) }

// InTurn runs work once the player's earlier writes in that line have finished.
// They wait here, where they hold no connection and no place in the writer's queue.
func (db *DB) InTurn(ctx context.Context, player identity.UUID, line Line, work func() error) error {
	return db.inTurn(ctx, turn{player: player, line: line}, work)
}

func (db *DB) inTurn(ctx context.Context, key turn, work func() error) error {
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	done, err := db.turns.Take(waiting, key)
	if err != nil {
		return err
	}
	defer done()
	return work()
}

// WritePlayer is Write in the player's turn, and under their lock.
func (db *DB) WritePlayer(ctx context.Context, id identity.UUID, line Line, work func(context.Context, *Tx) error) error {
	return db.InTurn(ctx, id, line, func() error { return db.Write(ctx, underLock(id, work)) })
}

// WriteAtService is WritePlayer for a session that a service opens or extends. Each
// service has a line of its own, so that none can hold up the player elsewhere.
func (db *DB) WriteAtService(ctx context.Context, id identity.UUID, serviceID string, work func(context.Context, *Tx) error) error {
	return db.inTurn(ctx, turn{id, Opening, serviceID}, func() error { return db.Write(ctx, underLock(id, work)) })
}

func underLock(id identity.UUID, work func(context.Context, *Tx) error) func(context.Context, *Tx) error {
	return func(ctx context.Context, tx *Tx) error {
		if err := tx.LockPlayer(ctx, id); err != nil {
			return err
		}
		return work(ctx, tx)
	}
}
