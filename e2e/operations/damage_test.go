package operations

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/server/doctor"
	"irondoor/internal/store"
)

const pageSize = 4096

// sqliteFile is a database's content, with the offsets of some of its pages.
type sqliteFile struct {
	content                []byte
	table, index, freeList int
	// stale is the index's page as it was before the last write.
	stale []byte
}

// addRows gives a database a table, an index and a free list that only a check of the whole file reads.
func addRows(w *World) sqliteFile {
	t := w.T
	db := PlainSQL(t, w.DSN)
	defer db.Close()
	write := func(statements string) []byte {
		_, err := db.Exec(statements + `; PRAGMA wal_checkpoint(TRUNCATE)`)
		Check(t, err)
		content, err := os.ReadFile(w.DSN)
		Check(t, err)
		return content
	}
	offset := func(query string) int {
		page, err := strconv.Atoi(SelectAll(t, db, query)[0][0])
		Check(t, err)
		return (page - 1) * pageSize
	}
	earlier := write(`CREATE TABLE notes (text TEXT); CREATE INDEX notes_by_text ON notes (text);
		INSERT INTO notes VALUES ('a')`)
	f := sqliteFile{
		table: offset(`SELECT rootpage FROM sqlite_schema WHERE name = 'notes'`),
		index: offset(`SELECT rootpage FROM sqlite_schema WHERE name = 'notes_by_text'`),
	}
	f.stale = earlier[f.index : f.index+pageSize]
	f.content = write(`UPDATE notes SET text = 'b'; CREATE TABLE gone AS SELECT zeroblob(20000); DROP TABLE gone`)
	f.freeList = (int(binary.BigEndian.Uint32(f.content[32:])) - 1) * pageSize // the header names its first page
	return f
}

func (f sqliteFile) overwritten(offset int, with []byte) []byte {
	content := slices.Clone(f.content)
	copy(content[offset:], with)
	return content
}

func (f sqliteFile) damages() map[string][]byte {
	zeros, noise := make([]byte, pageSize), make([]byte, pageSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise) // it never fails
	return map[string][]byte{
		"zeros in a table":             f.overwritten(f.table, zeros),
		"noise in a table":             f.overwritten(f.table, noise),
		"zeros in an index":            f.overwritten(f.index, zeros),
		"noise in an index":            f.overwritten(f.index, noise),
		"a stale page of an index":     f.overwritten(f.index, f.stale),
		"zeros in the free list":       f.overwritten(f.freeList, zeros),
		"noise in the free list":       f.overwritten(f.freeList, noise),
		"noise in the format's record": f.overwritten(pageSize, noise),
		"noise in the schema":          f.overwritten(100, noise),
		"zeros in the header":          f.overwritten(0, zeros),
		"the last page cut off":        f.content[:len(f.content)-pageSize],
		"half of it cut off":           f.content[:len(f.content)/2+1],
	}
}

func TestDamageIsReportedAndNotSaved(t *testing.T) {
	sound := NewWorld(t)
	sound.Start().Stop()
	file := addRows(sound)
	sound.Diagnose(0).Has("database", doctor.OK)
	for name, content := range file.damages() {
		t.Run(name, func(t *testing.T) {
			w := WorldOn(t, filepath.Join(t.TempDir(), "irondoor.db"))
			Check(t, os.WriteFile(w.DSN, content, 0o600))
			w.Diagnose(0).Has("database", doctor.Failure, "is damaged", "stop the server", "restore a backup")
			for _, command := range []string{"backup", "copy"} {
				said := w.FailIn(t.TempDir(), command, "saved.db")
				Equal(t, command+" advising to wait in "+said, Mentions(said, "try again"), false)
				Equal(t, command+" naming the cause in "+said, damageWords.MatchString(said), true)
			}
		})
	}
}

// A file that cannot even be opened is described by SQLite.
var damageWords = regexp.MustCompile(`is damaged|is malformed|not a database`)

func TestDamageIsFoundBesideARunningServer(t *testing.T) {
	w := NewWorld(t)
	w.Start().Stop()
	file := addRows(w)
	s := w.Spawn()
	s.Login("Steve")
	w.Diagnose(0).Has("database", doctor.OK)

	database, err := os.OpenFile(w.DSN, os.O_WRONLY, 0)
	Check(t, err)
	_, err = database.WriteAt(make([]byte, pageSize), int64(file.table))
	Check(t, errors.Join(err, database.Close()))
	command := w.Command("doctor")
	said, _ := command.CombinedOutput() // the exit code is checked
	Says(t, string(said), "is damaged", "restore a backup")
	Equal(t, "the exit code", command.ProcessState.ExitCode(), 1)
	s.Login("Alex")
}

func TestDamageStopsAnUpgrade(t *testing.T) {
	w := NewWorld(t)
	stored, err := os.ReadFile("testdata/upgrade/format-1.sqlite")
	Check(t, err)
	Check(t, os.WriteFile(w.DSN, stored, 0o600))
	Check(t, os.WriteFile(w.DSN, addRows(w).damages()["a stale page of an index"], 0o600))
	db, err := store.Open(t.Context(), w.DSN)
	if err == nil {
		defer db.Close()
	}
	Says(t, fmt.Sprint(err), "is damaged", "unchanged")
	Equal(t, "the format", w.Number(`SELECT MAX(version) FROM schema_versions`), 1)
	backups, err := filepath.Glob(w.DSN + ".format-*")
	Check(t, err)
	SameSet(t, "the backups", backups)
}

// The rows that SQLite's shell saves from a damaged file can lack that record.
func TestAFileWithoutItsFormatIsNotTakenForANewOne(t *testing.T) {
	w := NewWorld(t)
	w.Start().Stop()
	w.Exec(`DELETE FROM schema_versions`)
	w.Diagnose(0).Has("database", doctor.Failure, "is damaged", "record of its format")
}
