package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"irondoor/internal/identity"
)

// columns gives the destinations of a row's columns, in order.
type columns[T any] func(*T) []any

func single[T any](value *T) []any { return []any{value} }

// all returns every row, and never nil.
func all[T any](ctx context.Context, r Reader, into columns[T], query string, args ...any) ([]T, error) {
	found := []T{}
	err := r.conn.query(ctx, query, bind(args), func(rows row) error {
		var value T
		if err := rows.Scan(into(&value)...); err != nil {
			return err
		}
		found = append(found, value)
		return nil
	})
	return found, trouble(err)
}

// one returns the first row, and whether there is one.
func one[T any](ctx context.Context, r Reader, into columns[T], query string, args ...any) (T, bool, error) {
	found, err := all(ctx, r, into, query, args...)
	if err != nil || len(found) == 0 {
		var none T
		return none, false, err
	}
	return found[0], true, nil
}

// count returns the number that a query selects.
func (r Reader) count(ctx context.Context, query string, args ...any) (int64, error) {
	n, _, err := one(ctx, r, single[int64], query, args...)
	return n, err
}

func (r Reader) exists(ctx context.Context, query string, args ...any) (bool, error) {
	n, err := r.count(ctx, query, args...)
	return n > 0, err
}

// affect runs a statement and returns how many rows it changed.
func (tx *Tx) affect(ctx context.Context, query string, args ...any) (int64, error) {
	result, err := tx.conn.exec(ctx, query, bind(args)...)
	if err != nil {
		return 0, trouble(err)
	}
	n, err := result.RowsAffected()
	return n, trouble(err)
}

// run runs a statement whose result is not needed. On PostgreSQL it travels with
// the next one that is, or before the commit, and its error is reported there.
func (tx *Tx) run(ctx context.Context, query string, args ...any) error {
	// One without arguments may change the schema, which later ones are prepared against.
	if p, ok := tx.conn.(*pipeline); ok && len(args) > 0 {
		return trouble(p.later(ctx, query, bind(args)))
	}
	_, err := tx.affect(ctx, query, args...)
	return err
}

// runEach runs statements that take the same one argument.
func (tx *Tx) runEach(ctx context.Context, arg string, statements ...string) error {
	for _, statement := range statements {
		if err := tx.run(ctx, statement, arg); err != nil {
			return err
		}
	}
	return nil
}

// bind turns arguments into what both engines store alike.
func bind(args []any) []any {
	for i, arg := range args {
		switch value := arg.(type) {
		case time.Time:
			args[i] = int64(0)
			if !value.IsZero() {
				args[i] = value.UnixMilli()
			}
		case identity.Scopes:
			args[i] = value.String()
		case identity.UUID:
			args[i] = string(value)
		case netip.Addr:
			text, _ := value.MarshalText() // never fails, and is empty for no address
			args[i] = string(text)
		case string:
			// PostgreSQL fails on these, which would turn a stranger's odd input into an outage.
			if clean := strings.ReplaceAll(strings.ToValidUTF8(value, "\ufffd"), "\x00", "\ufffd"); clean != value {
				args[i] = clean
			}
		}
	}
	return args
}

// millis scans Unix milliseconds, with 0 for no time.
type millis struct{ into *time.Time }

func (m millis) Scan(value any) error {
	ms, ok := value.(int64)
	if !ok {
		return fmt.Errorf("a time is stored as %T", value)
	}
	if ms != 0 {
		*m.into = time.UnixMilli(ms).UTC()
	}
	return nil
}

// address scans an IP address, with "" for none.
type address struct{ into *netip.Addr }

func (a address) Scan(value any) error {
	text, ok := value.(string)
	if !ok {
		return fmt.Errorf("an address is stored as %T", value)
	}
	return a.into.UnmarshalText([]byte(text))
}

// words scans a space-separated list.
type words[S ~[]E, E ~string] struct{ into *S }

func wordsInto[S ~[]E, E ~string](into *S) words[S, E] { return words[S, E]{into} }

func (w words[S, E]) Scan(value any) error {
	text, ok := value.(string)
	if !ok {
		return fmt.Errorf("a list is stored as %T", value)
	}
	*w.into = S{}
	for word := range strings.FieldsSeq(text) {
		*w.into = append(*w.into, E(word))
	}
	return nil
}

func joinWords[E ~string](list []E) string {
	texts := make([]string, len(list))
	for i, word := range list {
		texts[i] = string(word)
	}
	return strings.Join(texts, " ")
}

// drain calls each for every row of a query's result.
func drain(rows *sql.Rows, err error, each func(row) error) error {
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := each(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// jsonRows encodes rows for [Tx.eachRow], which lets one prepared statement take any number.
func jsonRows[T any](list []T, columns func(T) []any) (string, error) {
	rows := make([][]any, len(list))
	for i, item := range list {
		rows[i] = bind(columns(item))
	}
	encoded, err := json.Marshal(rows)
	return string(encoded), err
}

// eachRow is a table of the rows in a parameter. Their columns are "value ->> 0" and so on.
func (tx *Tx) eachRow(parameter string) string {
	if tx.postgres {
		return `jsonb_array_elements(CAST(CAST(` + parameter + ` AS TEXT) AS JSONB))`
	}
	return `jsonb_each(` + parameter + `)`
}
