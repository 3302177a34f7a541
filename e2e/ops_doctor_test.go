package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
	"irondoor/internal/server/doctor"
)

type diagnosis struct {
	t        *testing.T
	findings []doctor.Finding
}

// diagnose runs doctor on a machine whose clock is ahead by so much.
func (w *world) diagnose(ahead time.Duration, changes ...func(*config.Settings)) diagnosis {
	settings := w.settings("127.0.0.1:8080")
	for _, change := range changes {
		change(&settings)
	}
	return diagnosis{w.t, doctor.Examine(w.t.Context(), settings, func() time.Time { return time.Now().Add(ahead) })}
}

func (d diagnosis) has(name string, status doctor.Status, words ...string) diagnosis {
	d.t.Helper()
	for _, f := range d.findings {
		if f.Check == name && f.Status == status && (f.Remedy == "") == (status == doctor.OK) && mentions(f.Detail+f.Remedy, words...) {
			return d
		}
	}
	d.t.Errorf("no %s of %s with %q in %+v", status, name, words, d.findings)
	return d
}

func TestDoctorExaminesTheDatabase(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		w.diagnose(0).has("database", doctor.OK, "nothing yet").has("keys", doctor.OK, "none yet")
		w.diagnose(0).has("database", doctor.OK, "nothing yet")
		w.publicURL = "https://auth.example.test"
		w.start().stop()
		w.diagnose(0).has("database", doctor.OK, "writable").has("public URL", doctor.OK).has("keys", doctor.Warning, "clear")
		w.diagnose(0, withoutPublicURL).has("public URL", doctor.Warning, w.publicURL, "remembers")
		w.diagnose(0, func(s *config.Settings) { s.PublicURL = "https://other.example.test" }).has("public URL", doctor.Warning, "ends every token")
		w.diagnose(0, withMicrosoft, withoutPublicURL).has("public URL", doctor.Failure, "MICROSOFT_REDIRECT_URI")
		w.diagnose(0, sealedUnder("short")).has("settings", doctor.Warning, "IRONDOOR_SECRET").has("keys", doctor.OK, "next start")
		late := w.diagnose(400*day).has("keys", doctor.Warning, "rotate").has("clock", doctor.Failure, "ahead of the session server")
		if !filepath.IsAbs(w.dsn) {
			late.has("clock", doctor.Failure, "ahead of PostgreSQL")
			w.diagnose(0, func(s *config.Settings) { s.Database += "&default_transaction_read_only=on" }).has("database", doctor.Failure, "read-only")
		}
		_, err := plainSQL(t, w.dsn).Exec(`INSERT INTO schema_versions (version) VALUES (99)`)
		check(t, err)
		w.diagnose(0).has("database", doctor.Failure, "newer")
	})
}

func TestDoctorLeavesTheFileAlone(t *testing.T) {
	w := newWorld(t)
	w.start().stop()
	check(t, os.Chmod(w.dsn, 0o644))
	before, err := os.ReadFile(w.dsn)
	check(t, err)
	for range 2 {
		w.diagnose(0).has("database", doctor.Warning, "600")
	}
	after, err := os.ReadFile(w.dsn)
	check(t, err)
	equal(t, "the file's being the same", bytes.Equal(before, after), true)
	left, err := filepath.Glob(filepath.Join(filepath.Dir(w.dsn), "*"))
	check(t, err)
	sameSet(t, "the folder", left, w.dsn)

	check(t, os.WriteFile(w.dsn, bytes.Repeat([]byte("notes "), 100), 0o600))
	w.diagnose(0).has("database", doctor.Failure, "not a database")
	w.dsn = filepath.Join(t.TempDir(), "missing", "irondoor.db")
	w.diagnose(0).has("database", doctor.Failure, "folder")
}

func TestDoctorExaminesTheUpstreamsInUse(t *testing.T) {
	w := newWorld(t)
	d := w.diagnose(0, withMicrosoft).has("hasJoined", doctor.Warning, "not Mojang's")
	for _, name := range []string{"clock", "public keys", "Microsoft", "Xbox Live", "XSTS", "Minecraft login"} {
		d.has(name, doctor.OK)
	}
	w.diagnose(0, withMicrosoft, func(s *config.Settings) { s.MicrosoftClientSecret = "wrong" }).has("Microsoft", doctor.Failure, "MICROSOFT_CLIENT_SECRET")

	w.mojang.Set(sandbox.Switches{
		HasJoinedOutage: sandbox.OutageHTML403, PublicKeysOutage: sandbox.OutageGarbage, SecretExpired: true,
		XboxUserOutage: sandbox.OutageHTML503, XSTSOutage: sandbox.OutageJSON429, LoginOutage: sandbox.OutageHTML403,
	})
	w.diagnose(0, withMicrosoft).has("hasJoined", doctor.Failure, "blocked", "HTTPS_PROXY").has("public keys", doctor.Failure).
		has("Microsoft", doctor.Failure, "expired").has("Xbox Live", doctor.Failure, "503").
		has("XSTS", doctor.Failure, "throttled").has("Minecraft login", doctor.Failure, "blocked")
	for _, f := range w.diagnose(0, func(s *config.Settings) { s.CertificateLogin = "false" }).findings {
		equal(t, "the failing of "+f.Check, f.Status == doctor.Failure, f.Check == "hasJoined")
	}
}
