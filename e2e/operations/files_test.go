package operations

import (
	"os"
	"path/filepath"
	"testing"

	. "irondoor/e2e/rig"
)

// The database holds the signing keys, and so may its journal.
func TestOnlyTheOwnerCanReadTheFiles(t *testing.T) {
	w := NewWorld(t)
	w.Spawn().Login("Steve")
	entries, err := os.ReadDir(filepath.Dir(w.DSN))
	Check(t, err)
	if len(entries) < 2 {
		t.Fatalf("found %v, want the database and its journal", entries)
	}
	for _, entry := range entries {
		info, err := entry.Info()
		Check(t, err)
		Equal(t, "the mode of "+entry.Name(), info.Mode().Perm(), 0o600)
	}
}
