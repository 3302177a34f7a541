package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
)

// This file knows which PostgreSQL server is answering. A standby's answers are refused, since
// it may lack the latest endings. Another primary's are taken, but it may lack what the last one
// said, so everything that was cached is forgotten.

// ErrStandby says that the database's address leads to a standby, which takes
// no writes and may lack the latest changes.
var ErrStandby = errors.New("it is a read-only standby, not the primary")

// serverKey is where a direct connection keeps its server's start time, by which servers are told apart.
const serverKey = "irondoor server"

// identifyServer puts the question of who is answering before a pipeline's statements, in the
// same round trip. A direct connection is asked once, as a primary cannot turn into a standby
// without a restart. A pooler may choose another server each time, so there it is always asked.
func (p *postgres) identifyServer(line *pipeline) {
	wire := line.conn.PgConn()
	if _, known := wire.CustomData()[serverKey]; known {
		return
	}
	const question = `SELECT pg_is_in_recovery(), pg_postmaster_start_time(), pg_backend_pid()`
	line.held.Queue(question).QueryRow(func(answer pgx.Row) error {
		var (
			standby bool
			started time.Time
			backend uint32
		)
		if err := answer.Scan(&standby, &started, &backend); err != nil {
			return err
		}
		if standby {
			return ErrStandby
		}
		if backend == wire.PID() { // a pooler makes up a process id for its client
			wire.CustomData()[serverKey] = started.UnixMicro()
		}
		p.noteServer(started.UnixMicro())
		return nil
	})
}

func (p *postgres) noteServer(server int64) {
	last := p.server.Swap(server)
	if last == 0 || last == server {
		return
	}
	p.switches.Add(1)
	p.onSwitch()
	p.reconnect() // if the last server has vanished, each idle connection would hold up a request
}

// leaveFormerServer has the pool drop a connection that was busy when another server first answered.
// If its own still ran, the poll would go on asking that one, and miss every later ending.
func (p *postgres) leaveFormerServer(_ context.Context, c *pgx.Conn) error {
	server, known := c.PgConn().CustomData()[serverKey]
	if known && server != p.server.Load() {
		return driver.ErrBadConn
	}
	return nil
}

// readStandbysToo is for commands, which cache nothing and admit nobody. Their writes still need a primary.
func (db *DB) readStandbysToo() {
	if server, ok := db.engine.(*postgres); ok {
		db.conn = anyServer{server.pool}
	}
}

// anyServer is a conn that does not ask who is answering.
type anyServer struct{ pool *sql.DB }

func (a anyServer) exec(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return a.pool.ExecContext(ctx, query, args...)
}

func (a anyServer) query(ctx context.Context, query string, args []any, each func(row) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	rows, err := a.pool.QueryContext(ctx, query, args...)
	return drain(rows, err, each)
}
