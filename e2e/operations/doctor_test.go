package operations

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/sandbox"
	"irondoor/internal/server/doctor"
)

func TestDoctorExaminesTheDatabase(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		w.Diagnose(0).Has("database", doctor.OK, "nothing yet").Has("keys", doctor.OK, "none yet")
		w.Diagnose(0).Has("database", doctor.OK, "nothing yet")
		w.PublicURL = "https://auth.example.test"
		w.Start().Stop()
		w.Diagnose(0).Has("database", doctor.OK, "writable").Has("public URL", doctor.OK).Has("keys", doctor.Warning, "clear")
		w.Diagnose(0, WithoutPublicURL).Has("public URL", doctor.Warning, w.PublicURL, "remembers")
		w.Diagnose(0, func(s *config.Settings) { s.PublicURL = "https://other.example.test" }).Has("public URL", doctor.Warning, "ends every token")
		w.Diagnose(0, WithMicrosoft, WithoutPublicURL).Has("public URL", doctor.Failure, "MICROSOFT_REDIRECT_URI")
		w.Diagnose(0, SealedUnder("short")).Has("settings", doctor.Warning, "IRONDOOR_SECRET").Has("keys", doctor.OK, "next start")
		late := w.Diagnose(400*Day).Has("keys", doctor.Warning, "rotate").Has("clock", doctor.Failure, "ahead of the session server")
		if !filepath.IsAbs(w.DSN) {
			late.Has("clock", doctor.Failure, "ahead of PostgreSQL")
			w.Diagnose(0, func(s *config.Settings) { s.Database += "&default_transaction_read_only=on" }).Has("database", doctor.Failure, "read-only")
		}
		_, err := PlainSQL(t, w.DSN).Exec(`INSERT INTO schema_versions (version) VALUES (99)`)
		Check(t, err)
		w.Diagnose(0).Has("database", doctor.Failure, "newer")
	})
}

func TestDoctorLeavesTheFileAlone(t *testing.T) {
	w := NewWorld(t)
	w.Start().Stop()
	Check(t, os.Chmod(w.DSN, 0o644))
	before, err := os.ReadFile(w.DSN)
	Check(t, err)
	for range 2 {
		w.Diagnose(0).Has("database", doctor.Warning, "600")
	}
	after, err := os.ReadFile(w.DSN)
	Check(t, err)
	Equal(t, "the file's being the same", bytes.Equal(before, after), true)
	left, err := filepath.Glob(filepath.Join(filepath.Dir(w.DSN), "*"))
	Check(t, err)
	SameSet(t, "the folder", left, w.DSN)

	Check(t, os.WriteFile(w.DSN, bytes.Repeat([]byte("notes "), 100), 0o600))
	w.Diagnose(0).Has("database", doctor.Failure, "not a database")
	w.DSN = filepath.Join(t.TempDir(), "missing", "irondoor.db")
	w.Diagnose(0).Has("database", doctor.Failure, "folder")
}

func TestDoctorExaminesTheUpstreamsInUse(t *testing.T) {
	w := NewWorld(t)
	d := w.Diagnose(0, WithMicrosoft).Has("hasJoined", doctor.Warning, "not Mojang's")
	for _, name := range []string{"clock", "public keys", "Microsoft", "Xbox Live", "XSTS", "Minecraft login"} {
		d.Has(name, doctor.OK)
	}
	w.Diagnose(0, WithMicrosoft, func(s *config.Settings) { s.MicrosoftClientSecret = "wrong" }).Has("Microsoft", doctor.Failure, "MICROSOFT_CLIENT_SECRET")

	w.Mojang.Set(sandbox.Switches{
		HasJoinedOutage: sandbox.OutageHTML403, PublicKeysOutage: sandbox.OutageGarbage, SecretExpired: true,
		XboxUserOutage: sandbox.OutageHTML503, XSTSOutage: sandbox.OutageJSON429, LoginOutage: sandbox.OutageHTML403,
	})
	w.Diagnose(0, WithMicrosoft).Has("hasJoined", doctor.Failure, "blocked", "HTTPS_PROXY").Has("public keys", doctor.Failure).
		Has("Microsoft", doctor.Failure, "expired").Has("Xbox Live", doctor.Failure, "503").
		Has("XSTS", doctor.Failure, "throttled").Has("Minecraft login", doctor.Failure, "blocked")
	for _, f := range w.Diagnose(0, func(s *config.Settings) { s.CertificateLogin = "false" }).Findings {
		Equal(t, "the failing of "+f.Check, f.Status == doctor.Failure, f.Check == "hasJoined")
	}
}
