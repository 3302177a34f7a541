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

// FailIn runs a command that must fail and leave its folder empty.
func (w *World) FailIn(folder string, args ...string) string {
	w.T.Helper()
	command := exec.CommandContext(w.T.Context(), Binary(w.T), append(args, "--database", w.DSN)...)
	command.Dir, command.Env = folder, []string{"TMPDIR=" + folder}
	said, err := command.CombinedOutput()
	Equal(w.T, "the failing of the command", err != nil, true)
	left, err := os.ReadDir(folder)
	Check(w.T, err)
	Equal(w.T, "the number of files left", len(left), 0)
	return string(said)
}

func TestAFailedCommandLeavesNoDatabase(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		folder := t.TempDir()
		if filepath.IsAbs(w.DSN) {
			w.DSN = filepath.Join(folder, "irondoor.db")
		}
		Says(t, w.FailIn(folder, "service", "add", "wiki", "--name", "Wiki"), "redirect URL is required")
		Says(t, w.FailIn(folder, "service", "add", "app", "--name", "App", "--public", "--permission", "map:read"), "not offered")
		w.Diagnose(0).Has("database", doctor.OK, "nothing yet")

		w.Start().Stop()
		_, err := PlainSQL(t, w.DSN).Exec(`DROP TABLE tallies`)
		Check(t, err)
		Says(t, w.FailIn(t.TempDir(), "copy", "copy.db"), "cannot copy tallies")
	})
}

func TestDoctorTellsMicrosoftsErrorsApartByType(t *testing.T) {
	w := NewWorld(t)
	// The failed call's error repeats its URL, and so these words.
	for _, words := range []string{"invalid_grant", "MICROSOFT_"} {
		broken := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
		t.Cleanup(broken.Close)
		w.Diagnose(0, WithMicrosoft, func(s *config.Settings) { s.MicrosoftURL = broken.URL + "/" + words }).
			Has("Microsoft", doctor.Failure, "firewall")
	}
}
