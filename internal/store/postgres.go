package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const postgresConnections = 16

type postgres struct {
	pool  *sql.DB
	spare *sql.DB // one connection that requests cannot take
}

func openPostgres(ctx context.Context, dsn string) (*postgres, error) {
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
	pool := stdlib.OpenDB(*config)
	pool.SetMaxOpenConns(postgresConnections)
	pool.SetMaxIdleConns(postgresConnections)
	pool.SetConnMaxIdleTime(5 * time.Minute)
	spare := stdlib.OpenDB(*config)
	spare.SetMaxOpenConns(1)
	return &postgres{pool, spare}, nil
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

func (p *postgres) query(ctx context.Context, query string, args []any, each func(*sql.Rows) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	rows, err := p.pool.QueryContext(ctx, query, args...)
	return drain(rows, err, each)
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
	// Whatever the database's default, what is read after a lock must be current.
	tx, err := p.pool.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	if err != nil {
		return trouble(err)
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	_, limited := ctx.Deadline()         // a copy has none, and may pause
	if err := work(ctx, &expiringTx{sqlTx: sqlTx{tx}, pending: limited}); err != nil {
		return err
	}
	return trouble(tx.Commit())
}

func (p *postgres) snapshot(ctx context.Context, work func(conn) error) error {
	return snapshot(ctx, p.pool, sql.LevelRepeatableRead, work)
}

func (p *postgres) reserved() conn { return &postgres{pool: p.spare} }

func (p *postgres) close() error { return errors.Join(p.pool.Close(), p.spare.Close()) }

// sqlTx is a transaction of database/sql as a conn.
type sqlTx struct{ tx *sql.Tx }

func (t sqlTx) exec(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return t.tx.ExecContext(ctx, query, args...)
}

func (t sqlTx) query(ctx context.Context, query string, args []any, each func(*sql.Rows) error) error {
	rows, err := t.tx.QueryContext(ctx, query, args...)
	return drain(rows, err, each)
}

// expireWhenIdle frees the locks of a replica that was cut off while it held
// them. It is set for each transaction, as PgBouncer keeps nothing longer.
const expireWhenIdle = `SELECT set_config('idle_in_transaction_session_timeout', '4s', TRUE)`

// expiringTx runs expireWhenIdle before its first statement, unless that
// includes it, as Lock's does to save a round trip.
type expiringTx struct {
	sqlTx
	pending bool
}

func (t *expiringTx) arm(ctx context.Context, query string) (err error) {
	if t.pending && !strings.HasPrefix(query, expireWhenIdle) {
		_, err = t.sqlTx.exec(ctx, expireWhenIdle)
	}
	t.pending = false
	return err
}

func (t *expiringTx) exec(ctx context.Context, query string, args ...any) (sql.Result, error) {
	if err := t.arm(ctx, query); err != nil {
		return nil, err
	}
	return t.sqlTx.exec(ctx, query, args...)
}

func (t *expiringTx) query(ctx context.Context, query string, args []any, each func(*sql.Rows) error) error {
	if err := t.arm(ctx, query); err != nil {
		return err
	}
	return t.sqlTx.query(ctx, query, args, each)
}

// Lock makes transactions that name the same thing run one after the other.
// It ends with the transaction, so it holds behind PgBouncer. SQLite has one
// writer, and needs none.
func (tx *Tx) Lock(ctx context.Context, name string) error {
	if !tx.postgres {
		return nil
	}
	return tx.run(ctx, expireWhenIdle+`, pg_advisory_xact_lock(hashtextextended($1, 0))`, "irondoor "+name)
}

// lockShared is Lock for transactions that need not wait for each other.
func (tx *Tx) lockShared(ctx context.Context, name string) error {
	if !tx.postgres {
		return nil
	}
	return tx.run(ctx, `SELECT pg_advisory_xact_lock_shared(hashtextextended($1, 0))`, "irondoor "+name)
}
