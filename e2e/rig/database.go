package rig

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"irondoor/internal/identity"
	"irondoor/internal/server/janitor"
	"irondoor/internal/store"
)

// SelectAll returns a query's rows as text.
func SelectAll(t *testing.T, db *sql.DB, query string) (all [][]string) {
	rows, err := db.Query(query)
	Check(t, err)
	defer rows.Close()
	columns, err := rows.Columns()
	Check(t, err)
	for rows.Next() {
		row, into := make([]string, len(columns)), make([]any, len(columns))
		for i := range row {
			into[i] = &row[i]
		}
		Check(t, rows.Scan(into...))
		all = append(all, row)
	}
	Check(t, rows.Err())
	return all
}

// TablesOf finds the tables from the schema, so that no new one is missed.
func TablesOf(t *testing.T, dsn string) []string {
	query := `SELECT name FROM sqlite_schema WHERE type = 'table'`
	if store.IsPostgres(dsn) {
		query = `SELECT tablename FROM pg_tables WHERE schemaname = current_schema()`
	}
	return slices.Concat(SelectAll(t, PlainSQL(t, dsn), query)...)
}

// TablesHolding names the tables in which any value holds text.
func (w *World) TablesHolding(text string) []string {
	db := PlainSQL(w.T, w.DSN)
	return slices.DeleteFunc(TablesOf(w.T, w.DSN), func(table string) bool {
		return !Mentions(fmt.Sprint(SelectAll(w.T, db, `SELECT * FROM `+table)), text)
	})
}

func (w *World) FilesHold(text string) bool {
	files, err := filepath.Glob(w.DSN + "*")
	Check(w.T, err)
	for _, file := range files {
		if strings.HasSuffix(file, "-shm") { // closing it would drop this process's locks
			continue
		}
		content, err := os.ReadFile(file)
		Check(w.T, err)
		if bytes.Contains(content, []byte(text)) {
			return true
		}
	}
	return false
}

func (w *World) Sweep() {
	keeper := w.KeyStore("")
	Check(w.T, (&janitor.Janitor{DB: keeper.DB, Keys: keeper, History: 90 * Day, Now: w.Clock.Now}).Sweep(w.T.Context()))
}

// Exec runs SQL on the world's database, to set up what would take long over HTTP.
func (w *World) Exec(statement string, args ...any) {
	w.T.Helper()
	_, err := PlainSQL(w.T, w.DSN).Exec(statement, args...)
	Check(w.T, err)
}

// Number returns what a query on the world's database counts.
func (w *World) Number(query string, args ...any) (n int) {
	w.T.Helper()
	Check(w.T, PlainSQL(w.T, w.DSN).QueryRow(query, args...).Scan(&n))
	return n
}

// PileUp stores n copies of a token's session, as a release without limits could.
func (w *World) PileUp(token string, n int) {
	w.T.Helper()
	db := OpenStore(w.T, w.DSN)
	s, _, err := db.LiveSession(w.T.Context(), ClaimsOf(w.T, token).SessionID, w.Clock.Now())
	Check(w.T, err)
	Check(w.T, db.WriteMany(w.T.Context(), 1_000_000, func(ctx context.Context, tx *store.Tx) (err error) {
		for i := 0; i < n && err == nil; i++ {
			s.ID = identity.NewID()
			err = tx.InsertSession(ctx, s)
		}
		return err
	}))
}
