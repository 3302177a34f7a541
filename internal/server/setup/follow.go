package setup

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"irondoor/internal/config"
	"irondoor/internal/identity"
)

// This file turns the owner's folders into a value of IRONDOOR_FOLLOW.

// SetFollow takes a game server's folder, or several as in IRONDOOR_FOLLOW.
func (p *Plan) SetFollow(text string) error {
	games, err := gamesMeant(expandHome(text))
	if err != nil {
		return err
	}
	var entries, notes []string
	for _, game := range games {
		entry, err := followEntry(game)
		if err != nil {
			return err
		}
		more, err := p.examineGame(game.Folder)
		if err != nil {
			return err
		}
		entries = append(entries, entry)
		notes = append(notes, more...)
	}
	if err := p.file.Set("IRONDOOR_FOLLOW", strings.Join(entries, ",")); err != nil {
		return err
	}
	p.Notes = append(p.Notes, notes...)
	return nil
}

// gamesMeant reads an answer. The path of a folder that exists means that folder,
// whatever a comma, a space or an = in it would mean in the setting.
func gamesMeant(text string) ([]config.Followed, error) {
	readings := []config.Followed{{Folder: text}}
	if name, folder, named := strings.Cut(text, "="); named && identity.ValidGameName(name) {
		readings = append(readings, config.Followed{Name: name, Folder: folder})
	}
	for _, game := range readings {
		if _, err := os.Stat(game.Folder); err == nil {
			game.Folder, err = filepath.Abs(game.Folder)
			return []config.Followed{game}, err
		}
	}
	cfg, err := config.Settings{Follow: text}.Resolve()
	if err != nil {
		return nil, err
	}
	return cfg.Follow, nil
}

// followEntry writes a game server as an entry of the setting, unless the server would read another from it.
func followEntry(game config.Followed) (string, error) {
	const remedy = "rename the folder, or name a link to it"
	if err := config.CheckLine(game.Folder); err != nil {
		return "", fmt.Errorf("the path %q %w: %s", game.Folder, err, remedy)
	}
	entry := strings.TrimPrefix(game.Name+"="+game.Folder, "=")
	if slices.Equal(gamesIn(entry), []config.Followed{game}) {
		return entry, nil
	}
	cause := "would be read as another"
	switch {
	case strings.Contains(game.Folder, ","):
		cause = "holds a comma, and a comma separates folders in this setting"
	case game.Folder != strings.TrimSpace(game.Folder):
		cause = "ends in a space, which this setting drops"
	case strings.ContainsRune(game.Folder, utf8.RuneError):
		cause = "has been garbled by another encoding than UTF-8"
	}
	return "", fmt.Errorf("the path %q %s: %s", game.Folder, cause, remedy)
}

// expandHome does what a shell would have done with a path that was typed at a prompt.
func expandHome(path string) string {
	rest, found := strings.CutPrefix(path, "~")
	home, err := os.UserHomeDir()
	if !found || err != nil || rest != "" && !os.IsPathSeparator(rest[0]) {
		return path
	}
	if caller, err := user.Lookup(os.Getenv("SUDO_USER")); err == nil {
		home = caller.HomeDir
	}
	return home + rest
}
