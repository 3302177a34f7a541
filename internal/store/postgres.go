package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const postgresConnections = 16

type postgres struct {
	pool  *sql.DB
	spare *sql.DB // one connection that requests cannot take

	server   atomic.Int64 // the start time of the primary that answered last
	switches atomic.Int64 // how often that has changed
	onSwitch func()
}

func openPostgres(ctx context.Context, dsn string, onSwitch func()) (*postgres, error) {
	config, err := pgx.ParseConfig(dsn)
	if err != nil {
		return nil, fmt.Errorf("IRONDOOR_DATABASE: %w", err) // pgx hides the password
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = patience
	}
	pooled, err := behindPooler(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("IRONDOOR_DATABASE: cannot reach PostgreSQL: %w", err)
	}
	// Named prepared statements do not survive PgBouncer's transaction mode.
	if pooled && config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	p := &postgres{onSwitch: onSwitch}
	p.pool = stdlib.OpenDB(*config, stdlib.OptionResetSession(p.leaveFormerServer))
	p.pool.SetMaxOpenConns(postgresConnections)
	p.pool.SetMaxIdleConns(postgresConnections)
	p.pool.SetConnMaxIdleTime(5 * time.Minute)
	p.spare = stdlib.OpenDB(*config, stdlib.OptionResetSession(p.leaveFormerServer))
	p.spare.SetMaxOpenConns(1)
	return p, nil
}

// behindPooler knows one by the process id that it makes up for its client.
func behindPooler(ctx context.Context, config *pgx.ConnConfig) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, config.ConnectTimeout+patience)
	defer cancel()
	probe, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return false, err
	}
	var backend uint32
	err = probe.QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeSimpleProtocol).Scan(&backend)
	return backend != probe.PgConn().PID(), errors.Join(err, probe.Close(ctx))
}

func (p *postgres) exec(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return p.pool.ExecContext(ctx, query, args...)
}

func (p *postgres) query(ctx context.Context, query string, args []any, each func(row) error) error {
	return p.read(ctx, p.pool, query, args, each)
}

func (p *postgres) read(ctx context.Context, pool *sql.DB, query string, args []any, each func(row) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	outcome, err := p.borrow(ctx, pool, func(line *pipeline) error {
		p.identifyServer(line)
		return line.query(ctx, query, args, each)
	})
	if err != nil {
		return err
	}
	return outcome
}

// transact tries again after a deadlock, as when a ban and a service's deletion
// end the same sessions in different orders.
func (p *postgres) transact(ctx context.Context, work func(context.Context, conn) error) error {
	const deadlockDetected, readOnlyTransaction = "40P01", "25006"
	err := p.attempt(ctx, work)
	if cause, ok := errors.AsType[*pgconn.PgError](err); ok && cause.Code == deadlockDetected {
		return p.attempt(ctx, work)
	} else if ok && cause.Code == readOnlyTransaction {
		p.reconnect()
	}
	return err
}

// reconnect closes the idle connections. One to a standby would otherwise stay
// in use after the address leads to the primary again.
func (p *postgres) reconnect() {
	for _, pool := range []*sql.DB{p.pool, p.spare} {
		pool.SetMaxIdleConns(0)
		pool.SetMaxIdleConns(postgresConnections)
	}
}

func (p *postgres) attempt(ctx context.Context, work func(context.Context, conn) error) error {
	outcome, err := p.borrow(ctx, p.pool, func(tx *pipeline) error {
		tx.begin(ctx)
		p.identifyServer(tx)
		if err := work(ctx, tx); err != nil {
			return err
		}
		return trouble(tx.commit(ctx))
	})
	if err != nil {
		return trouble(err)
	}
	return outcome
}

// borrow runs work on one connection, and returns its outcome, or why it could not be run.
func (p *postgres) borrow(ctx context.Context, pool *sql.DB, work func(*pipeline) error) (outcome, err error) {
	borrowed, err := pool.Conn(ctx)
	if err != nil {
		return nil, err
	}
	defer borrowed.Close()
	err = borrowed.Raw(func(driverConn any) error {
		line := newPipeline(driverConn.(*stdlib.Conn).Conn())
		outcome = work(line)
		if errors.Is(line.failure, ErrStandby) {
			p.reconnect()
			return errUnusable
		}
		return line.release(ctx)
	})
	if errors.Is(err, errUnusable) { // the pool has dropped it, and the outcome stands
		return outcome, nil
	}
	return outcome, err
}

func (p *postgres) snapshot(ctx context.Context, work func(sqlTx) error) error {
	return snapshot(ctx, p.pool, sql.LevelRepeatableRead, work)
}

func (p *postgres) reserved() conn { return spareConn{p} }

// spareConn reads on the connection that requests cannot take.
type spareConn struct{ *postgres }

func (s spareConn) query(ctx context.Context, query string, args []any, each func(row) error) error {
	return s.read(ctx, s.spare, query, args, each)
}

func (p *postgres) close() error { return errors.Join(p.pool.Close(), p.spare.Close()) }

// sqlTx is a transaction of database/sql as a conn.
type sqlTx struct{ tx *sql.Tx }

func (t sqlTx) exec(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return t.tx.ExecContext(ctx, query, args...)
}

func (t sqlTx) query(ctx context.Context, query string, args []any, each func(row) error) error {
	rows, err := t.tx.QueryContext(ctx, query, args...)
	return drain(rows, err, each)
}

const lockPrefix = "irondoor "

// Lock makes transactions that name the same thing run one after the other.
// It ends with the transaction, so it holds behind PgBouncer. SQLite has one
// writer, and needs none. The lock is taken before the transaction's next
// statement, so it orders only what is done through tx.
func (tx *Tx) Lock(ctx context.Context, name string) error {
	if !tx.postgres {
		return nil
	}
	return tx.run(ctx, `SELECT pg_advisory_xact_lock(hashtextextended($1, 0))`, lockPrefix+name)
}

// lockShared is Lock for transactions that need not wait for each other.
func (tx *Tx) lockShared(ctx context.Context, name string) error {
	if !tx.postgres {
		return nil
	}
	return tx.run(ctx, `SELECT pg_advisory_xact_lock_shared(hashtextextended($1, 0))`, lockPrefix+name)
}
