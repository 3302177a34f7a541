package e2e

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
)

var storeFormat = flag.Int("store-format", 0, "write testdata/upgrade/format-N anew, if N is the present format")

func copyDatabase(t *testing.T, from, to string) {
	t.Helper()
	reported := map[string]int{}
	check(t, openStore(t, from).CopyTo(t.Context(), openStore(t, to), func(table string, done, total int64) {
		if done == total {
			reported[table] = int(done)
		}
	}))
	if want, got := rowsByTable(t, from), rowsByTable(t, to); !maps.Equal(got, want) || !maps.Equal(reported, want) {
		t.Errorf("copied %v and reported %v, want %v", got, reported, want)
	}
}

func TestCopyToPostgresAndBackKeepsEverything(t *testing.T) {
	w := newWorld(t)
	st, there, back := w.stockUp(""), storetest.Postgres(t), storetest.SQLite(t)
	spendJoins(w, 120) // more than one statement takes
	copyDatabase(t, w.dsn, there)
	copyDatabase(t, there, back)
	for _, used := range []string{there, back} {
		err := openStore(t, w.dsn).CopyTo(t.Context(), openStore(t, used), func(string, int64, int64) {})
		says(t, fmt.Sprint(err), "holds data already")
		st.worksOn(t, used)
	}
}

func TestInterruptedCopyLeavesTheTargetEmpty(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		source := worldOn(t, storetest.SQLite(t))
		source.stockUp("")
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		err := openStore(t, source.dsn).CopyTo(ctx, openStore(t, w.dsn), func(table string, _, _ int64) {
			if table == "services" {
				cancel()
			}
		})
		says(t, fmt.Sprint(err), "stays empty")
		copyDatabase(t, source.dsn, w.dsn)
	})
}

func TestBackupUnderLoadHoldsAllThatCameBefore(t *testing.T) {
	w := newWorld(t)
	s, saved := w.start(unlimited), storetest.SQLite(t)
	var proofs []proof
	for i := range 60 {
		proofs = append(proofs, s.prove(fmt.Sprint("Player", i)))
	}
	db, replies := openStore(t, w.dsn), make(chan reply, len(proofs))
	var load sync.WaitGroup
	defer load.Wait()
	for i := range 4 {
		load.Go(func() {
			for _, p := range proofs[i*15 : i*15+15] {
				replies <- s.verify(p)
			}
		})
	}
	var before []string
	for range 10 {
		before = append(before, decode[grant]((<-replies).ok()).AccessToken)
	}
	check(t, db.Backup(t.Context(), saved))
	for range len(proofs) - len(before) {
		(<-replies).ok()
	}
	rows := rowsByTable(t, saved)
	equal(t, "the number of spent joins, one for each session,", rows["spent_joins"], rows["sessions"])
	w.dsn = saved
	restored := w.start()
	for _, token := range before {
		restored.checkToken(token).ok()
	}
}

// TestUpgrade opens a database of each format as its release wrote it. A release
// with a new format stores one of its own, with -store-format.
func TestUpgrade(t *testing.T) {
	t.Parallel()
	if *storeFormat != 0 {
		storeDatabase(t, *storeFormat)
	}
	latest, err := openStore(t, storetest.SQLite(t)).Version(t.Context())
	check(t, err)
	for format := 1; format <= latest; format++ {
		t.Run(fmt.Sprint("format ", format), func(t *testing.T) { upgradeFrom(t, format) })
	}
}

// restoreOnPostgres gives an empty database the schema of a format, and the rows of a SQLite file.
func restoreOnPostgres(t *testing.T, file []byte, format int, dsn string) {
	path := storetest.SQLite(t)
	check(t, os.WriteFile(path, file, 0o600))
	source, target := plainSQL(t, path), plainSQL(t, dsn)
	exec := func(statement string, args ...any) {
		_, err := target.Exec(statement, args...)
		check(t, err)
	}
	scripts, err := filepath.Glob("../internal/store/migrations/*.sql")
	check(t, err)
	exec(`CREATE TABLE schema_versions (version BIGINT PRIMARY KEY)`)
	for _, script := range scripts[:format] {
		text, err := os.ReadFile(script)
		check(t, err)
		exec(string(text))
	}
	for _, table := range selectAll(t, source, `SELECT name FROM sqlite_schema WHERE type = 'table'`) {
		exec(`DELETE FROM ` + table[0])
		for _, row := range selectAll(t, source, `SELECT * FROM `+table[0]) {
			for i, value := range row {
				row[i] = "'" + strings.ReplaceAll(value, "'", "''") + "'"
			}
			exec(`INSERT INTO ` + table[0] + ` VALUES (` + strings.Join(row, ", ") + `)`)
		}
	}
}

func upgradeFrom(t *testing.T, format int) {
	name := fmt.Sprint("testdata/upgrade/format-", format)
	file, err := os.ReadFile(name + ".sqlite")
	check(t, err)
	text, err := os.ReadFile(name + ".json")
	check(t, err)
	var st stock
	check(t, json.Unmarshal(text, &st))
	storetest.Each(t, func(t *testing.T, dsn string) {
		if store.IsPostgres(dsn) {
			restoreOnPostgres(t, file, format, dsn)
		} else {
			check(t, os.WriteFile(dsn, file, 0o600))
		}
		stored, before := plainSQL(t, dsn), map[string]int{}
		for _, table := range tablesOf(t, dsn) {
			before[table] = len(selectAll(t, stored, `SELECT 1 FROM `+table))
		}
		openStore(t, dsn)
		for table, n := range rowsByTable(t, dsn) {
			if was, existed := before[table]; existed && (n != was || n == 0) {
				t.Errorf("%s had %d rows, and has %d", table, was, n)
			}
		}
		st.worksOn(t, dsn)
	})
}

func storeDatabase(t *testing.T, format int) {
	w := worldOn(t, storetest.SQLite(t))
	text, err := json.MarshalIndent(w.stockUp("a secret for the upgrade test only"), "", "  ")
	check(t, err)
	db, name := openStore(t, w.dsn), fmt.Sprint("testdata/upgrade/format-", format)
	if present, err := db.Version(t.Context()); err != nil || present != format {
		t.Fatalf("this release writes format %d, not %d (%v)", present, format, err)
	}
	check(t, os.RemoveAll(name+".sqlite"))
	check(t, db.Backup(t.Context(), name+".sqlite"))
	check(t, os.WriteFile(name+".json", append(text, '\n'), 0o600))
}
