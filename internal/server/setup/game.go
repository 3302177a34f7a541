package setup

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/upstream/mojang"
)

// This file looks at a game server, for the owner's sake. The server itself reads
// only the three lists.

// FindGame returns the nearest folder that looks like a game server's, or "". To be
// sure, it looks only in the working folder and right below it, and wants a single one.
func FindGame(sure bool) string {
	patterns := []string{".", "*"}
	if !sure {
		home := expandHome("~")
		patterns = append(patterns, home, filepath.Join(home, "*"), filepath.Join(home, "Desktop", "*"),
			"/srv/*", "/srv/*/*", "/opt/*", "/opt/*/*", "/home/*", "/home/*/*", "/var/lib/minecraft")
	}
	for _, pattern := range patterns {
		found, _ := filepath.Glob(filepath.Join(pattern, "server.properties")) // a home folder with [ in its name finds nothing
		found = slices.DeleteFunc(found, func(file string) bool { return group.Folder(filepath.Dir(file)).Check() != nil })
		if len(found) == 1 || len(found) > 1 && !sure {
			folder, _ := filepath.Abs(filepath.Dir(found[0])) // without a working folder, nothing is found
			return folder
		}
	}
	return ""
}

// gamesIn reads a value of IRONDOOR_FOLLOW. One that is wrong is reported elsewhere.
func gamesIn(follow string) []config.Followed {
	if cfg, err := (config.Settings{Follow: follow}).Resolve(); err == nil {
		return cfg.Follow
	}
	return nil
}

func (p *Plan) folders() (folders []string) {
	for _, game := range gamesIn(p.Value("IRONDOOR_FOLLOW")) {
		folders = append(folders, game.Folder)
	}
	return folders
}

func membersOf(games []config.Followed) (groups []string) {
	for _, game := range games {
		groups = append(groups, group.GroupsOf(game.Name)[0])
	}
	return groups
}

// setting returns the port under a key of a properties, YAML or HOCON file, or "".
func setting(path, key string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > 1<<20 {
		return "" // most of these files are missing, and opening a pipe would hang
	}
	content, _ := os.ReadFile(path) // the owner is asked instead
	return portIn(content, key)
}

func portIn(content []byte, key string) string {
	if found := regexp.MustCompile(`(?m)^[\s\x{FEFF}]*` + key + `[ \t]*[:=][ \t]*["']?([1-9]\d*)\b`).FindSubmatch(content); found != nil {
		if _, err := strconv.ParseUint(string(found[1]), 10, 16); err == nil {
			return string(found[1])
		}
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
	reached := path // the deepest folder that the service can see
	err = p.asService(func() error {
		reading, _, _ = folder.Read(group.State{Offline: !mojang.New(nil, cfg.Upstreams).Official()})
		for _, err := os.Stat(reached); err != nil && reached != filepath.Dir(reached); _, err = os.Stat(reached) {
			reached = filepath.Dir(reached)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, name := range group.Files() {
		file := reading.Files[name]
		if p.Packaged && file.Trouble != "" && file.Digest == "" {
			return nil, fmt.Errorf("the service's user, irondoor, cannot read %s. `ls -ld %s` shows a group: unless that is root, let the service in with "+
				"`sudo usermod -aG GROUP irondoor`, and see that the group may read. Or move the game server to a folder under /srv", filepath.Join(path, name), reached)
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
	return notes, nil
}
