package store

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// maxHeldBack bounds the memory of a transaction that only writes.
const maxHeldBack = 256

// expireWhenIdle frees the locks of a replica that was cut off while it held
// them. It is set for each transaction, as PgBouncer keeps nothing longer.
const expireWhenIdle = `SET LOCAL idle_in_transaction_session_timeout = '4s'`

// errUnusable has database/sql close a connection instead of lending it again.
var errUnusable = fmt.Errorf("the connection cannot be used again: %w", driver.ErrBadConn)

// pipeline is a read or a transaction on PostgreSQL that spares round trips. It holds
// back each statement whose result nobody needs, and sends it with the next that
// somebody waits for. The server still runs them one by one, in order.
type pipeline struct {
	conn    *pgx.Conn
	held    *pgx.Batch
	failure error // after which PostgreSQL would turn a commit into a rollback
}

func newPipeline(conn *pgx.Conn) *pipeline { return &pipeline{conn: conn, held: &pgx.Batch{}} }

func (p *pipeline) begin(ctx context.Context) {
	// Whatever the database's default, what is read after a lock must be current.
	p.held.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED`)
	if _, limited := ctx.Deadline(); limited { // a copy has none, and may pause
		p.held.Queue(expireWhenIdle)
	}
}

func (p *pipeline) send(ctx context.Context) error {
	held := p.held
	p.held = &pgx.Batch{}
	if p.failure == nil && held.Len() > 0 {
		p.failure = p.conn.SendBatch(ctx, held).Close()
	}
	return p.failure
}

func (p *pipeline) later(ctx context.Context, query string, args []any) error {
	if p.held.Queue(query, args...); p.held.Len() < maxHeldBack {
		return p.failure
	}
	return p.send(ctx)
}

func (p *pipeline) exec(ctx context.Context, query string, args ...any) (sql.Result, error) {
	var tag pgconn.CommandTag
	if len(args) > 0 {
		p.held.Queue(query, args...).Exec(func(done pgconn.CommandTag) error {
			tag = done
			return nil
		})
	}
	if p.send(ctx) == nil && len(args) == 0 { // it may be a script, which no batch can hold
		tag, p.failure = p.conn.Exec(ctx, query)
	}
	return driver.RowsAffected(tag.RowsAffected()), p.failure
}

func (p *pipeline) query(ctx context.Context, query string, args []any, each func(row) error) error {
	p.held.Queue(query, args...).Query(func(rows pgx.Rows) (err error) {
		for err == nil && rows.Next() {
			err = each(rows)
		}
		return cmp.Or(err, rows.Err())
	})
	return p.send(ctx)
}

// commit travels alone. Sent behind a statement that has to wait, it could take
// effect long after the caller was told that the write had failed.
func (p *pipeline) commit(ctx context.Context) error {
	_, err := p.exec(ctx, `COMMIT`)
	return err
}

// release rolls back whatever was not committed.
func (p *pipeline) release(ctx context.Context) error {
	const idle = 'I'
	if !p.conn.IsClosed() && p.conn.PgConn().TxStatus() != idle {
		_, _ = p.conn.Exec(ctx, `ROLLBACK`) // the status shows whether it worked
	}
	if p.conn.IsClosed() || p.conn.PgConn().TxStatus() != idle {
		return errUnusable
	}
	return nil
}
