package setup

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"

	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/group/addons"
	"irondoor/internal/identity"
	"irondoor/internal/upstream/mojang"
	"irondoor/internal/view"
)

// This file looks at a game server, for the owner's sake.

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

func membersOf(games []config.Followed) []string {
	return view.Each(games, func(game config.Followed) string { return identity.GroupsOfGame(game.Name).Members })
}

// takenPorts returns the ports that the followed game servers and their maps will want.
func (p *Plan) takenPorts() (ports []string) {
	for _, folder := range p.folders() {
		ports = append(ports, fmt.Sprint(addons.GamePort(os.DirFS(folder))))
	}
	for _, m := range p.maps() {
		ports = append(ports, fmt.Sprint(m.Port))
	}
	return ports
}

func (p *Plan) maps() (found []identity.WebMap) {
	for _, folder := range p.folders() {
		found = append(found, group.Folder(folder).Addons().Maps...)
	}
	return found
}

// FindMap returns the name and the address of a web map in a followed game server, or "".
// It passes over a map whose web server is off.
func (p *Plan) FindMap() (name, upstream string) {
	for _, m := range p.maps() {
		if address := addons.URL(m); address != "" {
			return m.Name, address
		}
	}
	return "", ""
}

// OnThisMachine reports whether a found address is one of this machine's. Whoever can write in
// the game's folder chooses it, so any other is used only if the owner gives or confirms it.
func OnThisMachine(address string) bool {
	u, err := url.Parse(address)
	if err != nil {
		return false
	}
	own, _ := net.InterfaceAddrs() // without them, only loopback counts
	return identity.IsLoopback(u.Hostname()) || slices.ContainsFunc(own, func(a net.Addr) bool {
		network, ok := a.(*net.IPNet)
		return ok && network.IP.Equal(net.ParseIP(u.Hostname()))
	})
}

// NoteMapsThatAreOff tells the owner why no map's address is on offer, if that is the reason.
func (p *Plan) NoteMapsThatAreOff() {
	for _, m := range p.maps() {
		if m.Off {
			warning := addons.OffWarning(m)
			p.Notes = append(p.Notes, warning.Detail+" "+warning.Remedy)
		}
	}
}

// MapWarnings says what the owner must change in the map's own settings.
func (p *Plan) MapWarnings() []addons.Warning {
	if p.Site == "" {
		return nil
	}
	return addons.MapWarnings(identity.Addons{Maps: p.maps()}, identity.Service{Slug: Slug, SiteURL: p.Site, UpstreamURL: p.Upstream})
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
	skipsEntries := len(reading.Files[group.Whitelist].Notes) > 0
	reading.TrustBlankFiles()
	notes = addons.BanWarnings(folder.Addons())
	for _, name := range group.Files() {
		file := reading.Files[name]
		if p.Packaged && file.Trouble != "" && file.Digest == "" {
			return nil, fmt.Errorf("the service's user, irondoor, cannot read %s. `ls -ld %s` shows a group: unless that is root, let the service in with "+
				"`sudo usermod -aG GROUP irondoor`, and see that the group may read. Or move the game server to a folder under /srv", filepath.Join(path, name), ShellWord(reached))
		}
		for _, note := range append(file.Notes, file.Trouble) {
			if note != "" {
				notes = append(notes, name+": "+note)
			}
		}
	}
	switch whitelist := reading.Files[group.Whitelist]; {
	case len(whitelist.Members) > 0 || whitelist.Trouble != "":
	case skipsEntries:
		notes = append(notes, "The game's whitelist has only offline-mode or Bedrock entries. Only Java accounts of an online-mode server can sign in, so none of them will get in.")
	default:
		notes = append(notes, "The game's whitelist is empty, so only operators will get in. Add players with /whitelist add in the game.")
	}
	return notes, nil
}
