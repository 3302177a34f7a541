package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	sqlitedriver "modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"
)

// sqlite reads through a pool and writes through one connection.
type sqlite struct {
	*prepared
	*writer
}

func openSQLite(ctx context.Context, path string) (*sqlite, error) {
	if err := createPrivate(path); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("IRONDOOR_DATABASE: %w", err)
	}
	if err := keepPrivate(path, path+"-wal", path+"-shm"); err != nil {
		return nil, fmt.Errorf("IRONDOOR_DATABASE: the file holds the private keys, and others can read it: %w", err)
	}
	writes, err := openPool(path, 1, "synchronous(FULL)", "secure_delete(ON)",
		"cache_size(-8000)", "wal_autocheckpoint(8000)", "temp_store(MEMORY)", "journal_size_limit(67108864)")
	if err != nil {
		return nil, err
	}
	if err := enterWAL(ctx, writes.pool); err != nil {
		return nil, errors.Join(fmt.Errorf("IRONDOOR_DATABASE: cannot open %s: %w", path, err), writes.pool.Close())
	}
	reads, err := openPool(path, min(runtime.GOMAXPROCS(0)+1, 16), "query_only(1)")
	if err != nil {
		return nil, errors.Join(err, writes.pool.Close())
	}
	return &sqlite{prepared: reads, writer: startWriter(writes)}, nil
}

// createPrivate makes an empty file that only its owner can read. SQLite gives
// its journal files the same mode.
func createPrivate(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

// keepPrivate closes files that were made by hand or restored to everyone else.
func keepPrivate(paths ...string) error {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && exposed(info) {
			if err := os.Chmod(path, 0o600); err != nil {
				return err
			}
		}
	}
	return nil
}

func openPool(path string, size int, pragmas ...string) (*prepared, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	dsn := url.URL{
		Scheme:   "file",
		Path:     "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: url.Values{"_pragma": append(pragmas, "busy_timeout(5000)")}.Encode(),
	}
	pool, err := sql.Open("sqlite", dsn.String())
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(size)
	pool.SetMaxIdleConns(size)
	return &prepared{pool: pool}, nil
}

// enterWAL retries, because SQLite does not wait for the lock that this needs
// when two processes open a new file at once.
func enterWAL(ctx context.Context, pool *sql.DB) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		_, err := pool.ExecContext(ctx, `PRAGMA journal_mode = WAL`)
		cause, ok := errors.AsType[*sqlitedriver.Error](err)
		if !ok || cause.Code()&0xff != sqlitelib.SQLITE_BUSY || time.Now().After(deadline) {
			return err
		}
	}
}

func (s *sqlite) snapshot(ctx context.Context, work func(sqlTx) error) error {
	return snapshot(ctx, s.pool, sql.LevelDefault, work)
}

// reserved needs no connection of its own, since no read waits for anything but the CPU.
func (s *sqlite) reserved() conn { return s.prepared }

func (s *sqlite) close() error {
	// The writer goes last, so that it folds the journal into the file.
	return errors.Join(s.pool.Close(), s.stop())
}

// prepared is a pool that parses each statement once. It ignores cancellation:
// statements are brief, watching a context costs a goroutine each, and an
// interrupt would undo the other writes of a batch.
type prepared struct {
	pool       *sql.DB
	statements sync.Map // query → *sql.Stmt; queries are constants, which bounds it
}

func (p *prepared) statement(query string) (*sql.Stmt, error) {
	if cached, ok := p.statements.Load(query); ok {
		return cached.(*sql.Stmt), nil
	}
	statement, err := p.pool.Prepare(query)
	if err != nil {
		return nil, err
	}
	cached, raced := p.statements.LoadOrStore(query, statement)
	if raced {
		_ = statement.Close()
	}
	return cached.(*sql.Stmt), nil
}

func (p *prepared) exec(_ context.Context, query string, args ...any) (sql.Result, error) {
	statement, err := p.statement(query)
	if err != nil {
		return nil, err
	}
	return statement.Exec(args...)
}

func (p *prepared) query(_ context.Context, query string, args []any, each func(row) error) error {
	statement, err := p.statement(query)
	if err != nil {
		return err
	}
	rows, err := statement.Query(args...)
	return drain(rows, err, each)
}

// exposed reports whether a file's mode lets others in. Windows has no such modes: Go
// reports every file as open to all, and a chmod of one that is in use can fail.
func exposed(info fs.FileInfo) bool {
	return runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0
}
