package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

// Tables lists every table that holds a deployment's data. The others belong to
// one database: its format, and what its replicas must forget.
func Tables() []string {
	return []string{
		"meta", "signing_keys", "players", "bans", "sessions", "spent_joins", "tickets", "services", "slugs",
		"allowed_players", "grants", "oauth_codes", "refresh_tokens", "audit", "tallies",
		"player_groups", "group_members", "games", "game_entries", "logout_notices", "secrets", "tls_orders",
	}
}

// Progress hears how many of a table's rows have been copied.
type Progress func(table string, done, total int64)

// CopyTo copies one moment of the database into an empty one, on either engine.
// It is one transaction, so a failure leaves the target empty.
func (db *DB) CopyTo(ctx context.Context, target *DB, progress Progress) error {
	return db.engine.snapshot(ctx, func(source sqlTx) error {
		return target.write(ctx, func(ctx context.Context, tx *Tx) error {
			for _, table := range Tables() {
				if used, err := tx.exists(ctx, `SELECT 1 FROM `+table+` LIMIT 1`); err != nil || used {
					return errors.Join(err, errors.New("the target holds data already, and a copy overwrites nothing: name an empty database or a new file"))
				}
			}
			for _, table := range Tables() {
				if err := copyTable(ctx, source, tx, table, progress); err != nil {
					return fmt.Errorf("cannot copy %s, so the target stays empty: %w", table, err)
				}
			}
			return nil
		})
	})
}

func snapshot(ctx context.Context, pool *sql.DB, level sql.IsolationLevel, work func(sqlTx) error) error {
	tx, err := pool.BeginTx(ctx, &sql.TxOptions{Isolation: level, ReadOnly: true})
	if err != nil {
		return trouble(err)
	}
	defer func() { _ = tx.Rollback() }() // it wrote nothing
	return work(sqlTx{tx})
}

func copyTable(ctx context.Context, source sqlTx, tx *Tx, table string, progress Progress) error {
	total, err := Reader{source}.count(ctx, `SELECT COUNT(*) FROM `+table)
	if err != nil {
		return err
	}
	batch := rowBatch{table: table}
	var done int64
	progress(table, 0, total)
	rows, err := source.tx.QueryContext(ctx, `SELECT * FROM `+table)
	return drain(rows, err, func(row) error {
		if err := errors.Join(ctx.Err(), batch.add(rows)); err != nil {
			return err
		}
		const perStatement = 50
		if done++; done%perStatement != 0 && done < total {
			return nil
		}
		if err := batch.insert(ctx, tx); err != nil {
			return err
		}
		progress(table, done, total)
		return nil
	})
}

// rowBatch gathers rows of any table for one INSERT.
type rowBatch struct {
	table   string
	columns []*sql.ColumnType
	values  []any
}

func (b *rowBatch) add(rows *sql.Rows) (err error) {
	if b.columns == nil {
		if b.columns, err = rows.ColumnTypes(); err != nil {
			return err
		}
	}
	row, into := make([]any, len(b.columns)), make([]any, len(b.columns))
	for i := range row {
		into[i] = &row[i]
	}
	if err := rows.Scan(into...); err != nil {
		return err
	}
	for i, column := range b.columns {
		if n, isNumber := row[i].(int64); isNumber && column.DatabaseTypeName() == "BOOLEAN" { // as SQLite stores it
			row[i] = n != 0
		}
	}
	b.values = append(b.values, row...)
	return nil
}

func (b *rowBatch) insert(ctx context.Context, tx *Tx) error {
	names := make([]string, len(b.columns))
	for i, column := range b.columns {
		names[i] = column.Name()
	}
	var statement strings.Builder
	fmt.Fprintf(&statement, "INSERT INTO %s (%s) VALUES ($1", b.table, strings.Join(names, ", "))
	for i := 1; i < len(b.values); i++ {
		separator := ", "
		if i%len(names) == 0 {
			separator = "), ("
		}
		fmt.Fprintf(&statement, "%s$%d", separator, i+1)
	}
	_, err := tx.conn.exec(ctx, statement.String()+")", b.values...)
	b.values = b.values[:0]
	return err
}

// Activity changes whenever a session opens, ends or is refreshed, or a service or key changes.
func (r Reader) Activity(ctx context.Context) (string, error) {
	mark, _, err := one(ctx, r, single[string],
		`SELECT COALESCE((SELECT MAX(id) FROM sessions), '') || CAST(seq AS TEXT)
		|| CAST((SELECT COALESCE(MAX(expires_at), 0) FROM sessions) AS TEXT) || CAST((SELECT COUNT(*) FROM refresh_tokens) AS TEXT) FROM change_counter`)
	return mark, err
}
