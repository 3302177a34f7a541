package setup

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"irondoor/internal/config"
)

func TestAFolderWithAnEqualsSignIsNotANameAndAPath(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, folder := range []string{"a=b", "b"} {
		check(t, os.Mkdir(folder, 0o700))
	}
	want, err := filepath.Abs("a=b")
	check(t, err)
	games, err := gamesMeant("a=b")
	check(t, err)
	if !slices.Equal(games, []config.Followed{{Folder: want}}) {
		t.Errorf("it means %+v, want %s", games, want)
	}
}

// FuzzFollow checks that a folder is refused, or else is the one that a server reads from the file.
func FuzzFollow(f *testing.F) {
	for _, seed := range []string{"a\nIRONDOOR_NAME=b", "a,b=/c", "a=b", "a\u00a0", `'a" \`, "a #b", "$a", "\xe9"} {
		f.Add(seed)
	}
	parent := f.TempDir()
	f.Fuzz(func(t *testing.T, name string) {
		game := config.Followed{Folder: filepath.Join(parent, name)}
		entry, err := followEntry(game)
		if err != nil {
			return
		}
		file := &config.EnvFile{Values: map[string]string{}}
		check(t, file.Set("IRONDOOR_FOLLOW", entry))
		again, err := config.ParseEnvFile(file.Bytes())
		check(t, err)
		if len(again.Values) != 1 || !slices.Equal(gamesIn(again.Values["IRONDOOR_FOLLOW"]), []config.Followed{game}) {
			t.Fatalf("%q does not name only %q", file.Bytes(), game.Folder)
		}
	})
}
