package e2e

import (
	"os"
	"path/filepath"
	"testing"
)

// The database holds the signing keys, and so may its journal.
func TestOnlyTheOwnerCanReadTheFiles(t *testing.T) {
	w := newWorld(t)
	w.spawn().login("Steve")
	entries, err := os.ReadDir(filepath.Dir(w.dsn))
	check(t, err)
	if len(entries) < 2 {
		t.Fatalf("found %v, want the database and its journal", entries)
	}
	for _, entry := range entries {
		info, err := entry.Info()
		check(t, err)
		equal(t, "the mode of "+entry.Name(), info.Mode().Perm(), 0o600)
	}
}
