package store

import (
	"math"
	"strconv"
	"strings"
	"time"

	"irondoor/internal/identity"
)

// Page asks for part of a list. A cursor names the last row that was seen, so
// that pages stay cheap, and steady while rows come and go.
type Page struct {
	Limit  int
	Cursor string // empty for the first page
}

// cut takes one row more than a page, and returns the page and the next one's cursor.
func cut[T any](rows []T, page Page, cursor func(T) string) ([]T, string) {
	if len(rows) <= page.Limit {
		return rows, ""
	}
	return rows[:page.Limit], cursor(rows[page.Limit-1])
}

func timeCursor(at time.Time, id string) string {
	return strconv.FormatInt(at.UnixMilli(), 10) + "_" + id
}

// before reads a timeCursor, for a list that has its newest row first.
func (p Page) before() (int64, string, error) {
	if p.Cursor == "" {
		return math.MaxInt64, "", nil
	}
	text, id, ok := strings.Cut(p.Cursor, "_")
	at, err := strconv.ParseInt(text, 10, 64)
	if !ok || err != nil {
		return 0, "", identity.BadRequest("The parameter cursor is not one that this list gave out.")
	}
	return at, id, nil
}
