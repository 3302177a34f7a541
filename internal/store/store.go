// Package store keeps all state, in SQLite or PostgreSQL, with each query
// written once. Call [Open], read through the methods of [Reader], and write
// inside [DB.Write].
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/limit"
)

// patience is how long a request waits for the database.
const patience = 5 * time.Second

// conn runs one statement.
type conn interface {
	exec(ctx context.Context, query string, args ...any) (sql.Result, error)
	query(ctx context.Context, query string, args []any, each func(row) error) error
}

// row is one row of a query's result.
type row interface{ Scan(into ...any) error }

// engine is what differs between SQLite and PostgreSQL.
type engine interface {
	conn
	// transact returns nil only once the work is on disk.
	transact(ctx context.Context, work func(context.Context, conn) error) error
	// snapshot reads from one moment of the database, for as long as it takes.
	snapshot(ctx context.Context, work func(sqlTx) error) error
	// reserved reads without waiting behind requests.
	reserved() conn
	close() error
}

// Reader runs queries, in a transaction or outside one.
type Reader struct{ conn conn }

// DB is an open database. It is safe for concurrent use.
type DB struct {
	Reader
	engine    engine
	postgres  bool
	path      string // of a SQLite file
	backup    string
	shedder   *loadShedder
	states    *batcher[string, []SessionState]
	logins    *batcher[Login, []string]
	scrubbing sync.Mutex
	turns     *limit.Turns[turn]
	onChange  atomic.Pointer[func(Subject)]
	history   atomic.Pointer[string]
}

// Tx is a transaction. Its reads see its own writes.
type Tx struct {
	Reader
	postgres bool
	changed  []Subject
}

// IsPostgres reports whether dsn names PostgreSQL rather than a SQLite file.
func IsPostgres(dsn string) bool {
	return strings.HasPrefix(dsn, "postgres://") || strings.HasPrefix(dsn, "postgresql://")
}

// Open opens or creates the database, and brings its schema up to date.
// Whatever a standby answers is an error, then and later.
func Open(ctx context.Context, dsn string) (*DB, error) {
	db, err := connect(ctx, dsn)
	if err != nil {
		return nil, err
	}
	err = db.migrate(ctx, migrations)
	if errors.Is(err, ErrStandby) {
		err = fmt.Errorf("IRONDOOR_DATABASE: %w: point it at the primary, or promote this standby", ErrStandby)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// ErrNoDatabase says that no server has used a database yet.
var ErrNoDatabase = errors.New("there is no database of Irondoor's")

// OpenExisting opens a database that a server has made, and changes nothing.
// Commands use it, so that a mistyped name is an error rather than a new
// database, and so that they never migrate one under a running server.
func OpenExisting(ctx context.Context, dsn string) (*DB, error) {
	if !IsPostgres(dsn) {
		if info, err := os.Stat(dsn); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
			return nil, ErrNoDatabase
		}
	}
	db, err := connect(ctx, dsn)
	if err != nil {
		return nil, err
	}
	db.readStandbysToo()
	if err := db.requireCurrent(ctx); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

func connect(ctx context.Context, dsn string) (*DB, error) {
	db := &DB{postgres: IsPostgres(dsn), turns: newTurns()}
	var err error
	if db.postgres {
		db.engine, err = openPostgres(ctx, dsn, func() { db.notify(Everything) })
	} else {
		db.path = dsn
		db.engine, err = openSQLite(ctx, dsn)
	}
	if err != nil {
		return nil, err
	}
	db.shedder = &loadShedder{engine: db.engine, observe: func(Operation, time.Duration, error) {}}
	db.conn = db.shedder
	db.states = newBatcher(maxSessionStatesPerQuery, batchesAtOnce, db.readSessionStates)
	db.logins = newBatcher(maxLoginsPerCommit, batchesAtOnce, db.storeLogins)
	return db, nil
}

// Close waits for the writes in progress and closes the database.
func (db *DB) Close() error { return db.engine.close() }

// Write runs work in a transaction, and returns once it is on disk. An error
// from work undoes it and is returned as it is.
//
// On SQLite every other write waits for work, so it must do nothing slow, and
// must use only the context and the Tx that it is given. It may be run
// again after a rollback.
func (db *DB) Write(ctx context.Context, work func(context.Context, *Tx) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return db.write(ctx, work)
}

// WriteMany is Write for an act that may end about this many sessions. It is
// given time for them, also if the caller stops waiting.
func (db *DB) WriteMany(ctx context.Context, sessions int64, work func(context.Context, *Tx) error) error {
	const perSession = 200 * time.Microsecond
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience+time.Duration(sessions)*perSession)
	defer cancel()
	return db.write(ctx, work)
}

// write is Write without a time limit.
func (db *DB) write(ctx context.Context, work func(context.Context, *Tx) error) error {
	tx := &Tx{postgres: db.postgres}
	err := db.shedder.transact(ctx, func(ctx context.Context, c conn) error {
		tx.conn = c
		if err := work(ctx, tx); err != nil {
			return err
		}
		return tx.publishChanges(ctx)
	})
	// Also after an error, since a commit whose answer was lost may have happened.
	for _, subject := range tx.changed {
		db.notify(subject)
	}
	return err
}

// Reserved returns a Reader for following changes, which must go on while
// requests queue for the database.
func (db *DB) Reserved() Reader { return Reader{db.engine.reserved()} }

// trouble marks a database failure as worth retrying, and never as the caller's fault.
func trouble(cause error) error {
	if cause == nil {
		return nil
	}
	return identity.Errorf(identity.Unavailable, "unavailable", "The database is not available. Try again shortly.").
		After(2 * time.Second).Because(cause)
}
