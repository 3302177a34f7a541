package operations

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/server/doctor"
)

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
