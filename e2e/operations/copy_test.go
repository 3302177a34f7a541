package operations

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

	. "irondoor/e2e/rig"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
)

var storeFormat = flag.Int("store-format", 0, "write testdata/upgrade/format-N anew, if N is the present format")

func copyDatabase(t *testing.T, from, to string) {
	t.Helper()
	reported := map[string]int{}
	Check(t, OpenStore(t, from).CopyTo(t.Context(), OpenStore(t, to), func(table string, done, total int64) {
		if done == total {
			reported[table] = int(done)
		}
	}))
	if want, got := RowsByTable(t, from), RowsByTable(t, to); !maps.Equal(got, want) || !maps.Equal(reported, want) {
		t.Errorf("copied %v and reported %v, want %v", got, reported, want)
	}
}

func TestCopyToPostgresAndBackKeepsEverything(t *testing.T) {
	w := NewWorld(t)
	st, there, back := w.StockUp(""), storetest.Postgres(t), storetest.SQLite(t)
	spendJoins(w, 120) // more than one statement takes
	copyDatabase(t, w.DSN, there)
	copyDatabase(t, there, back)
	for _, used := range []string{there, back} {
		err := OpenStore(t, w.DSN).CopyTo(t.Context(), OpenStore(t, used), func(string, int64, int64) {})
		Says(t, fmt.Sprint(err), "holds data already")
		st.WorksOn(t, used)
	}
}

func TestInterruptedCopyLeavesTheTargetEmpty(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		source := WorldOn(t, storetest.SQLite(t))
		source.StockUp("")
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		err := OpenStore(t, source.DSN).CopyTo(ctx, OpenStore(t, w.DSN), func(table string, _, _ int64) {
			if table == "services" {
				cancel()
			}
		})
		Says(t, fmt.Sprint(err), "stays empty")
		copyDatabase(t, source.DSN, w.DSN)
	})
}

func TestBackupUnderLoadHoldsAllThatCameBefore(t *testing.T) {
	w := NewWorld(t)
	s, saved := w.Start(Unlimited), storetest.SQLite(t)
	var proofs []Proof
	for i := range 60 {
		proofs = append(proofs, s.Prove(fmt.Sprint("Player", i)))
	}
	db, replies := OpenStore(t, w.DSN), make(chan Reply, len(proofs))
	var load sync.WaitGroup
	defer load.Wait()
	for i := range 4 {
		load.Go(func() {
			for _, p := range proofs[i*15 : i*15+15] {
				replies <- s.Verify(p)
			}
		})
	}
	var before []string
	for range 10 {
		before = append(before, Decode[Grant]((<-replies).Ok()).AccessToken)
	}
	Check(t, db.Backup(t.Context(), saved))
	for range len(proofs) - len(before) {
		(<-replies).Ok()
	}
	rows := RowsByTable(t, saved)
	Equal(t, "the number of spent joins, one for each session,", rows["spent_joins"], rows["sessions"])
	w.DSN = saved
	restored := w.Start()
	for _, token := range before {
		restored.CheckToken(token).Ok()
	}
}

// TestUpgrade opens a database of each format as its release wrote it. A release
// with a new format stores one of its own, with -store-format.
func TestUpgrade(t *testing.T) {
	t.Parallel()
	if *storeFormat != 0 {
		storeDatabase(t, *storeFormat)
	}
	latest, err := OpenStore(t, storetest.SQLite(t)).Version(t.Context())
	Check(t, err)
	for format := 1; format <= latest; format++ {
		t.Run(fmt.Sprint("format ", format), func(t *testing.T) { upgradeFrom(t, format) })
	}
}

// restoreOnPostgres gives an empty database the schema of a format, and the rows of a SQLite file.
func restoreOnPostgres(t *testing.T, file []byte, format int, dsn string) {
	path := storetest.SQLite(t)
	Check(t, os.WriteFile(path, file, 0o600))
	source, target := PlainSQL(t, path), PlainSQL(t, dsn)
	exec := func(statement string, args ...any) {
		_, err := target.Exec(statement, args...)
		Check(t, err)
	}
	scripts, err := filepath.Glob("../internal/store/migrations/*.sql")
	Check(t, err)
	exec(`CREATE TABLE schema_versions (version BIGINT PRIMARY KEY)`)
	for _, script := range scripts[:format] {
		text, err := os.ReadFile(script)
		Check(t, err)
		exec(string(text))
	}
	for _, table := range SelectAll(t, source, `SELECT name FROM sqlite_schema WHERE type = 'table'`) {
		exec(`DELETE FROM ` + table[0])
		for _, row := range SelectAll(t, source, `SELECT * FROM `+table[0]) {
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
	Check(t, err)
	text, err := os.ReadFile(name + ".json")
	Check(t, err)
	var st Stock
	Check(t, json.Unmarshal(text, &st))
	storetest.Each(t, func(t *testing.T, dsn string) {
		if store.IsPostgres(dsn) {
			restoreOnPostgres(t, file, format, dsn)
		} else {
			Check(t, os.WriteFile(dsn, file, 0o600))
		}
		stored, before := PlainSQL(t, dsn), map[string]int{}
		for _, table := range TablesOf(t, dsn) {
			before[table] = len(SelectAll(t, stored, `SELECT 1 FROM `+table))
		}
		OpenStore(t, dsn)
		for table, n := range RowsByTable(t, dsn) {
			if was, existed := before[table]; existed && (n != was || n == 0) {
				t.Errorf("%s had %d rows, and has %d", table, was, n)
			}
		}
		st.WorksOn(t, dsn)
	})
}

func storeDatabase(t *testing.T, format int) {
	w := WorldOn(t, storetest.SQLite(t))
	text, err := json.MarshalIndent(w.StockUp("a secret for the upgrade test only"), "", "  ")
	Check(t, err)
	db, name := OpenStore(t, w.DSN), fmt.Sprint("testdata/upgrade/format-", format)
	if present, err := db.Version(t.Context()); err != nil || present != format {
		t.Fatalf("this release writes format %d, not %d (%v)", present, format, err)
	}
	Check(t, os.RemoveAll(name+".sqlite"))
	Check(t, db.Backup(t.Context(), name+".sqlite"))
	Check(t, os.WriteFile(name+".json", append(text, '\n'), 0o600))
}
