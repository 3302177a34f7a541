package setup

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

func databaseBeside(path string) string { return filepath.Join(filepath.Dir(path), "irondoor.db") }

func openBeside(t *testing.T, path string) *store.DB {
	db, err := store.Open(t.Context(), databaseBeside(path))
	check(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func remember(t *testing.T, path string, name store.StoredSetting, value string) {
	check(t, openBeside(t, path).Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
		return tx.PutSetting(ctx, name, value)
	}))
}

func addService(t *testing.T, path string, d registry.Draft) {
	services := &registry.Registry{DB: openBeside(t, path), Now: time.Now}
	_, err := services.Create(t.Context(), identity.Shell(), d)
	check(t, err)
}

func execute(t *testing.T, path, statement string) {
	db, err := sql.Open("sqlite", databaseBeside(path))
	check(t, err)
	_, err = db.ExecContext(t.Context(), statement)
	check(t, errors.Join(err, db.Close()))
}

func wantNote(t *testing.T, p *Plan, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(p.Notes, "\n"), words) {
		t.Errorf("the notes are %q, want one with %q", p.Notes, words)
	}
}

func TestASandboxsDatabaseIsRefused(t *testing.T) {
	path := settingsFile(t, "")
	remember(t, path, store.SettingKind, store.KindSandbox)
	_, err := Open(t.Context(), path)
	wantRefusal(t, err, "belongs to a sandbox")
}

// A server of the older release may be running on it.
func TestADatabaseOfAnotherFormatIsRefused(t *testing.T) {
	path := settingsFile(t, "")
	openBeside(t, path)
	execute(t, path, `DELETE FROM schema_versions WHERE version > 1`)
	_, err := Open(t.Context(), path)
	wantRefusal(t, err, "has format 1")
}

func TestAPlayersServiceDoesNotBecomeTheMap(t *testing.T) {
	path := settingsFile(t, "")
	addService(t, path, registry.Draft{Slug: new(Slug), Name: new("Mine"), RedirectURLs: []string{"https://a.example.test/"}})
	execute(t, path, `UPDATE services SET owner_id = '069a79f444e94726a5befca90e38aaf5'`)
	p := planFor(t, path)
	check(t, p.SetSite("map.example.test"))
	wantRefusal(t, save(t, p), "a player has registered")
	if values := valuesIn(t, path); len(values) != 1 {
		t.Errorf("the file has %d settings, want only the one that it had", len(values))
	}
	left, err := filepath.Glob(filepath.Join(filepath.Dir(path), ".irondoor-*"))
	check(t, err)
	if len(left) > 0 {
		t.Errorf("%s was left behind, with a secret in it", left)
	}
}

func TestAnotherServicesHostIsRefused(t *testing.T) {
	path := settingsFile(t, "")
	addService(t, path, registry.Draft{Slug: new("wiki"), Name: new("Wiki"), SiteURL: new("https://wiki.example.test")})
	wantRefusal(t, planFor(t, path).SetSite("wiki.example.test"), "belongs to the service wiki")
}

func TestThePublicURLCannotMoveOntoTheMap(t *testing.T) {
	p := planFor(t, settingsFile(t, ""))
	check(t, p.SetSite("map.example.test"))
	check(t, p.SetPublicURL("map.example.test"))
	wantRefusal(t, save(t, p), "host name of its own")
}

func TestTheOwnerHearsThatAMoveSignsEveryoneOut(t *testing.T) {
	path := settingsFile(t, "")
	remember(t, path, store.SettingPublicURL, "https://old.example.test")
	wantNote(t, planFor(t, path), "signs everyone out")
}

func TestTheOwnerHearsThatAMapIsOpenToEveryone(t *testing.T) {
	p := planFor(t, settingsFile(t, ""))
	check(t, p.SetSite("map.example.test"))
	_, err := p.Complete()
	check(t, err)
	wantNote(t, p, "anyone with a Minecraft account")
}

func TestOneOfTwoGameServersIsNotTakenUnasked(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, folder := range []string{"creative", "survival"} {
		check(t, os.Mkdir(folder, 0o700))
		check(t, os.WriteFile(filepath.Join(folder, "server.properties"), nil, 0o600))
		check(t, os.WriteFile(filepath.Join(folder, "whitelist.json"), []byte("[]"), 0o600))
	}
	if found := FindGame(true); found != "" {
		t.Errorf("it took %s", found)
	}
}
