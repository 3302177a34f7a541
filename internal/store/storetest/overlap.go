package storetest

import (
	"database/sql"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver
)

// Overlap starts a second write from inside a transaction on PostgreSQL. It returns once that
// write waits for a lock or has ended, so the order of the two does not depend on timing.
// Meanwhile it calls stayBusy, since an idle transaction expires. Call wait after the commit.
func Overlap(t testing.TB, dsn string, stayBusy, second func() error) (wait func() error) {
	t.Helper()
	const query = `SELECT COUNT(*) FROM pg_stat_activity
		WHERE datname = current_database() AND wait_event_type = 'Lock'`
	result := make(chan error, 1)
	go func() { result <- second() }()

	db, err := sql.Open("pgx", dsn)
	must(t, err)
	defer db.Close()
	for waiting := 0; waiting == 0 && len(result) == 0; time.Sleep(5 * time.Millisecond) {
		must(t, stayBusy())
		must(t, db.QueryRowContext(t.Context(), query).Scan(&waiting))
	}
	return func() error { return <-result }
}
