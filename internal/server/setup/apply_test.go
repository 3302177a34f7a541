package setup

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"irondoor/internal/config"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantRefusal(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("the error is %v, want one with %q", err, cause)
	}
}

// settingsFile returns the path of a file that an owner has begun by hand.
func settingsFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "irondoor.env")
	check(t, os.WriteFile(path, []byte("IRONDOOR_GAME_LISTEN=127.0.0.1:0\n"+content), 0o600))
	return path
}

func planFor(t *testing.T, path string) *Plan {
	t.Helper()
	p, err := Open(t.Context(), path)
	check(t, err)
	check(t, p.SetPublicURL("auth.example.test"))
	return p
}

func save(t *testing.T, p *Plan) error {
	cfg, err := p.Complete()
	if err != nil {
		return err
	}
	return p.Apply(t.Context(), cfg)
}

func valuesIn(t *testing.T, path string) map[string]string {
	content, err := os.ReadFile(path)
	check(t, err)
	file, err := config.ParseEnvFile(content)
	check(t, err)
	return file.Values
}

func TestTheFirstRunKeepsWhatTheFileHas(t *testing.T) {
	const secret = "a secret that an owner has chosen by hand"
	secretFile := filepath.Join(t.TempDir(), "secret")
	check(t, os.WriteFile(secretFile, []byte(secret), 0o600))
	for _, c := range []struct {
		name, value string
		hidden      bool // by an empty variable, as Compose passes one that is unset
	}{
		{"IRONDOOR_SECRET", secret, false},
		{"IRONDOOR_SECRET", secret, true},
		{"IRONDOOR_SECRET_FILE", secretFile, false},
		{"IRONDOOR_SECRET_FILE", secretFile, true},
		{"IRONDOOR_REGISTRATION", "everyone", false},
		{"IRONDOOR_TRUSTED_PROXIES", "10.0.0.1", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.hidden {
				t.Setenv(c.name, "")
			}
			path := settingsFile(t, c.name+"="+c.value)
			check(t, save(t, planFor(t, path)))
			values := valuesIn(t, path)
			if values[c.name] != c.value {
				t.Errorf("it has become %q", values[c.name])
			}
			if values["IRONDOOR_SECRET"] != "" && values["IRONDOOR_SECRET_FILE"] != "" {
				t.Error("the file has the secret in both forms, so no server starts")
			}
		})
	}
}

func TestTheDatabaseOfTheShellIsNotWrittenBesideTheFilesOwn(t *testing.T) {
	t.Setenv("IRONDOOR_DATABASE", filepath.Join(t.TempDir(), "other.db"))
	path := settingsFile(t, "IRONDOOR_DATABASE_FILE=url.txt")
	check(t, save(t, planFor(t, path)))
	if database := valuesIn(t, path)["IRONDOOR_DATABASE"]; database != "" {
		t.Errorf("the file has gained the database %s", database)
	}
}

func TestAVariableCannotAddASetting(t *testing.T) {
	t.Setenv("IRONDOOR_DATABASE", filepath.Join(t.TempDir(), "a.db\nIRONDOOR_NAME=b"))
	_, err := Open(t.Context(), settingsFile(t, ""))
	wantRefusal(t, err, "IRONDOOR_DATABASE holds a line break")
}

func TestOtherUsersCannotReadTheSavedFile(t *testing.T) {
	const absent = 0
	for before, want := range map[fs.FileMode]fs.FileMode{absent: 0o600, 0o600: 0o600, 0o640: 0o640, 0o644: 0o640} {
		path := settingsFile(t, "")
		p := planFor(t, path)
		if before == absent {
			check(t, os.Remove(path))
		} else {
			check(t, os.Chmod(path, before))
		}
		check(t, save(t, p))
		info, err := os.Stat(path)
		check(t, err)
		if runtime.GOOS != "windows" && info.Mode().Perm() != want {
			t.Errorf("the mode %o has become %o, want %o", before, info.Mode().Perm(), want)
		}
	}
}

func TestALinkToTheFileStaysALink(t *testing.T) {
	path, link := settingsFile(t, ""), filepath.Join(t.TempDir(), "link.env")
	check(t, os.Symlink(path, link))
	check(t, save(t, planFor(t, link)))
	if valuesIn(t, path)["IRONDOOR_SECRET"] == "" {
		t.Error("the file that the link leads to was not written")
	}
}
