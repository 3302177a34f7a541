package e2e

import (
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/server/doctor"
)

// failIn runs a command that must fail and leave its folder empty.
func (w *world) failIn(folder string, args ...string) string {
	w.t.Helper()
	command := exec.CommandContext(w.t.Context(), binary(w.t), append(args, "--database", w.dsn)...)
	command.Dir, command.Env = folder, []string{"TMPDIR=" + folder}
	said, err := command.CombinedOutput()
	equal(w.t, "the failing of the command", err != nil, true)
	left, err := os.ReadDir(folder)
	check(w.t, err)
	equal(w.t, "the number of files left", len(left), 0)
	return string(said)
}

func TestAFailedCommandLeavesNoDatabase(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		folder := t.TempDir()
		if filepath.IsAbs(w.dsn) {
			w.dsn = filepath.Join(folder, "irondoor.db")
		}
		says(t, w.failIn(folder, "service", "add", "wiki", "--name", "Wiki"), "redirect URL is required")
		says(t, w.failIn(folder, "service", "add", "app", "--name", "App", "--public", "--permission", "map:read"), "not offered")
		w.diagnose(0).has("database", doctor.OK, "nothing yet")

		w.start().stop()
		_, err := plainSQL(t, w.dsn).Exec(`DROP TABLE tallies`)
		check(t, err)
		says(t, w.failIn(t.TempDir(), "copy", "copy.db"), "cannot copy tallies")
	})
}

func TestDoctorTellsMicrosoftsErrorsApartByType(t *testing.T) {
	w := newWorld(t)
	// The failed call's error repeats its URL, and so these words.
	for _, words := range []string{"invalid_grant", "MICROSOFT_"} {
		broken := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
		t.Cleanup(broken.Close)
		w.diagnose(0, withMicrosoft, func(s *config.Settings) { s.MicrosoftURL = broken.URL + "/" + words }).
			has("Microsoft", doctor.Failure, "firewall")
	}
}
