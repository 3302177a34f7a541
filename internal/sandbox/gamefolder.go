package sandbox

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// MakeGameFolder writes a game server's lists to play with, unless the folder exists.
// Steve is an operator, Alex is on the whitelist, and so is Herobrine, who is banned.
func (s *Simulator) MakeGameFolder(folder string) error {
	if err := os.Mkdir(folder, 0o755); errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	type entry struct {
		UUID    string `json:"uuid"`
		Name    string `json:"name"`
		Level   int    `json:"level,omitempty"`
		Source  string `json:"source,omitempty"`
		Expires string `json:"expires,omitempty"`
		Reason  string `json:"reason,omitempty"`
	}
	for file, entries := range map[string][]entry{
		"whitelist.json":      {{Name: "Alex"}, {Name: "Herobrine"}},
		"ops.json":            {{Name: "Steve", Level: 4}},
		"banned-players.json": {{Name: "Herobrine", Source: "Server", Expires: "forever", Reason: "Banned by an operator."}},
	} {
		for i := range entries {
			account, err := s.Account(entries[i].Name)
			if err != nil {
				return err
			}
			entries[i].UUID = account.ID
		}
		content, _ := json.MarshalIndent(entries, "", "  ") // strings and numbers always encode
		if err := os.WriteFile(filepath.Join(folder, file), content, 0o644); err != nil {
			return err
		}
	}
	return nil
}
