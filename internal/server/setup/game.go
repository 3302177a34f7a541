package setup

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/upstream/mojang"
)

// This file looks at a game server, for the owner's sake. The server itself reads
// only the three lists.

// FindGames returns the folders that look like a game server's, the nearest first.
// Unless far is set, it looks only in the working folder and right below it.
func FindGames(far bool) (folders []string) {
	patterns := []string{".", "*"}
	if home, err := os.UserHomeDir(); err == nil && far {
		patterns = append(patterns, home, filepath.Join(home, "*"), filepath.Join(home, "Desktop", "*"))
	}
	if far {
		patterns = append(patterns, "/srv/*", "/srv/*/*", "/opt/*", "/opt/*/*", "/home/*", "/home/*/*", "/var/lib/minecraft")
	}
	for _, pattern := range patterns {
		found, _ := filepath.Glob(filepath.Join(pattern, "server.properties")) // a home folder with [ in its name finds nothing
		for _, file := range found {
			if folder, err := filepath.Abs(filepath.Dir(file)); err == nil && !slices.Contains(folders, folder) {
				folders = append(folders, folder)
			}
		}
	}
	return folders
}

func (p *Plan) folders() (folders []string) {
	if cfg, err := (config.Settings{Follow: p.Value("IRONDOOR_FOLLOW")}).Resolve(); err == nil {
		for _, game := range cfg.Follow {
			folders = append(folders, game.Folder)
		}
	}
	return folders
}

// setting returns a key's value in a properties, YAML or HOCON file, or "".
func setting(path, key string) string {
	content, _ := os.ReadFile(path) // most of these files are missing
	if found := regexp.MustCompile(`(?m)^\s*` + key + `\s*[:=]\s*"?(\w+)`).FindSubmatch(content); found != nil {
		return string(found[1])
	}
	return ""
}

func (p *Plan) gamePorts() (ports []string) {
	for _, folder := range p.folders() {
		ports = append(ports, setting(filepath.Join(folder, "server.properties"), "server-port"))
	}
	return ports
}

// FindMap returns the name and the address of a web map in a followed game server, or "".
func (p *Plan) FindMap() (name, upstream string) {
	for _, folder := range p.folders() {
		for _, known := range [][3]string{
			{"BlueMap", "plugins/BlueMap/webserver.conf", "port"}, {"BlueMap", "config/bluemap/webserver.conf", "port"},
			{"Dynmap", "plugins/dynmap/configuration.txt", "webserver-port"}, {"Dynmap", "dynmap/configuration.txt", "webserver-port"},
			{"squaremap", "plugins/squaremap/config.yml", "port"}, {"squaremap", "squaremap/config.yml", "port"},
			{"Pl3xMap", "plugins/Pl3xMap/config.yml", "port"}, {"Pl3xMap", "config/pl3xmap/config.yml", "port"},
		} {
			if port := setting(filepath.Join(folder, known[1]), known[2]); port != "" {
				return known[0], "http://127.0.0.1:" + port
			}
		}
	}
	return "", ""
}

// examineGame reads a folder as the server will, and says what the owner might not expect.
func (p *Plan) examineGame(path string) (notes []string, err error) {
	folder := group.Folder(path)
	if err := folder.Check(); err != nil {
		return nil, err
	}
	cfg, err := config.Settings{SessionServerURL: p.Value("IRONDOOR_SESSION_SERVER_URL")}.Resolve()
	if err != nil {
		return nil, err
	}
	var reading group.Reading
	err = p.asService(func() error {
		reading, _, _ = folder.Read(group.State{Offline: !mojang.New(nil, cfg.Upstreams).Official()})
		return nil
	})
	for _, name := range group.Files() {
		file := reading.Files[name]
		if p.Packaged && file.Trouble != "" && file.Digest == "" {
			return nil, fmt.Errorf("the service's user, irondoor, cannot read %s. Let it into the folder's group with "+
				"`sudo usermod -aG GROUP irondoor`, where `ls -ld` on the folder shows the group", filepath.Join(path, name))
		}
		for _, note := range append(file.Notes, file.Trouble) {
			if note != "" {
				notes = append(notes, name+": "+note)
			}
		}
	}
	switch whitelist := reading.Files[group.Whitelist]; {
	case len(whitelist.Members) > 0 || whitelist.Trouble != "":
	case len(whitelist.Notes) > 0:
		notes = append(notes, "The game's whitelist has only offline-mode or Bedrock entries. Only Java accounts of an online-mode server can sign in, so none of them will get in.")
	default:
		notes = append(notes, "The game's whitelist is empty, so only operators will get in. Add players with /whitelist add in the game.")
	}
	return notes, err
}
