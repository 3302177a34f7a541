//go:build unix

package operations

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

func makeGame(t *testing.T, folder string) {
	Check(t, os.MkdirAll(folder, 0o700))
	Check(t, errors.Join(
		os.WriteFile(filepath.Join(folder, "server.properties"), nil, 0o600),
		os.WriteFile(filepath.Join(folder, "whitelist.json"), []byte("[]"), 0o600),
	))
}

// setupIn runs setup in a folder. Unless args name another, the settings file is in a folder of its own.
func setupIn(w *World, folder, input string, args ...string) (said string, err error) {
	file := filepath.Join(filepath.Dir(w.DSN), "irondoor.env")
	cmd := w.Command(append([]string{"setup", "--env-file", file, "--public-url", "auth.example.test"}, args...)...)
	cmd.Dir, cmd.Stdin = folder, strings.NewReader(input)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func TestSetupRefusesAFolderThatWouldReadAsSomethingElse(t *testing.T) {
	t.Parallel()
	const setting = "IRONDOOR_ADMIN_BY_GAME_CODE=true"
	for name, cause := range map[string]string{
		"game\n" + setting:     "line break",
		"game\r" + setting:     "line break",
		"game\u2028" + setting: "line break",
		"game\x1b[2J":          "control character",
		"game,other=game":      "holds a comma",
		"game ":                "ends in a space",
	} {
		t.Run(cause, func(t *testing.T) {
			w := NewWorld(t)
			here := t.TempDir()
			folder := filepath.Join(here, name)
			makeGame(t, folder)
			// What a misread name would lead to. Without server.properties, it is not found itself.
			makeGame(t, filepath.Join(here, "game"))
			Check(t, os.Remove(filepath.Join(here, "game", "server.properties")))

			refused := func(how, workingFolder, input string, args ...string) {
				said, err := setupIn(w, workingFolder, input, args...)
				Equal(t, "the failing of setup for a folder that is "+how, err != nil, true)
				Says(t, said, cause, "rename the folder")
				if strings.ContainsAny(said, "\r\x1b\u2028") || strings.Contains(said, "\n"+setting) {
					t.Errorf("setup printed the name as it is: %q", said)
				}
				left, err := filepath.Glob(filepath.Join(filepath.Dir(w.DSN), "*"))
				Check(t, err)
				SameSet(t, "what setup left", left)
			}
			refused("found", here, "", "--yes")
			refused("given", here, "", "--yes", "--follow", "main="+name)
			refused("the working folder", folder, "", "--yes", "--follow", ".")
			refused("offered", here, "\n\n")
		})
	}
}

func TestSetupPrintsCommandsThatAShellReadsAsMeant(t *testing.T) {
	w := NewWorld(t)
	folder := filepath.Join(t.TempDir(), "Steve's \"$HOME\" `true` \\ #1; a=b")
	makeGame(t, folder)
	file := filepath.Join(folder, "irondoor.env")
	said, err := setupIn(w, folder, "", "--yes", "--env-file", file)
	Check(t, err)

	printed := regexp.MustCompile(`irondoor doctor --env-file (.*)`).FindStringSubmatch(said)
	if printed == nil {
		t.Fatalf("setup printed no command: %s", said)
	}
	read, err := exec.CommandContext(t.Context(), "sh", "-c", "printf %s "+printed[1]).Output()
	Check(t, err)
	Equal(t, "the file that a shell reads", string(read), file)
	findings, _ := w.Command("doctor", "--env-file", file).Output() // only one finding matters
	Says(t, string(findings), folder+" is followed")
}

func TestSetupRefusesASettingsFileWhosePathHoldsALineBreak(t *testing.T) {
	w := NewWorld(t)
	folder := filepath.Join(t.TempDir(), "a\nIRONDOOR_NAME=b")
	Check(t, os.Mkdir(folder, 0o700))
	said, err := setupIn(w, folder, "", "--yes", "--env-file", "irondoor.env")
	Equal(t, "the failing of setup", err != nil, true)
	Says(t, said, "line break", "--env-file")
	left, err := os.ReadDir(folder)
	Check(t, err)
	Equal(t, "the number of files left", len(left), 0)
}
