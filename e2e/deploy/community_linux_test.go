package deploy

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

// machine is a folder that stands for an owner's machine, so that the real one gets no
// user, no service and no open port. The test does the parts of postinst and systemd.
type machine struct {
	t    *testing.T
	root string
	user *syscall.Credential // the service's; nil unless the test runs as root
	env  []string            // what keeps every program on loopback
}

func install(t *testing.T) *machine {
	m := &machine{t: t, root: unpackedDeb(t)}
	Check(t, os.MkdirAll(m.root+"/var/lib/irondoor", 0o755))
	if os.Getuid() == 0 { // nobody stands in for the service's user
		m.user = &syscall.Credential{Uid: 65534, Gid: 65534}
		Check(t, os.Chown(m.root+"/var/lib/irondoor", 65534, 65534))
		Check(t, os.Chown(m.root+"/etc/irondoor/irondoor.env", 0, 65534))
	}
	return m
}

func (m *machine) write(path, content string) string {
	Check(m.t, os.MkdirAll(filepath.Dir(m.root+path), 0o755))
	Check(m.t, os.WriteFile(m.root+path, []byte(content), 0o644))
	return m.root + path
}

func (m *machine) read(path string) string {
	content, err := os.ReadFile(m.root + path)
	Check(m.t, err)
	return string(content)
}

// sudo runs one of the package's programs.
func (m *machine) sudo(program string, args ...string) string {
	m.t.Helper()
	cmd := exec.CommandContext(m.t.Context(), m.root+"/usr/bin/"+program, args...)
	cmd.Dir, cmd.Env = m.root, append(m.env, "PATH="+os.Getenv("PATH"))
	out, err := cmd.CombinedOutput()
	if err != nil {
		m.t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return string(out)
}

// unit returns a value of the package's systemd unit, or "".
func (m *machine) unit(key string) string {
	_, rest, _ := strings.Cut(m.read("/usr/lib/systemd/system/irondoor.service"), "\n"+key+"=")
	value, _, _ := strings.Cut(rest, "\n")
	return value
}

func (m *machine) settings() map[string]string {
	file, err := config.ParseEnvFile([]byte(m.read(m.unit("EnvironmentFile"))))
	Check(m.t, err)
	return file.Values
}

// startService runs the unit's command as systemd would, and returns where it listens.
func (m *machine) startService() (plain, secure string) {
	command := strings.Fields(m.unit("ExecStart"))
	cmd, log := exec.CommandContext(m.t.Context(), m.root+command[0], command[1:]...), NewOutput(m.t, "the service")
	for name, value := range m.settings() {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	cmd.Env = append(cmd.Env, m.env...)
	cmd.Dir, cmd.SysProcAttr, cmd.Stdout, cmd.Stderr = m.root+m.unit("WorkingDirectory"), &syscall.SysProcAttr{Credential: m.user}, log, log
	Check(m.t, cmd.Start())
	m.t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context has killed it
	listening := regexp.MustCompile(`Listening on http://(\S+)\s+Listening on https://(\S+)\s`)
	Eventually(m.t, "the service listens", func() bool { return listening.MatchString(log.String()) })
	found := listening.FindStringSubmatch(log.String())
	return found[1], found[2]
}

func TestDeployFiveStepsToAMembersOnlyMap(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	ca := w.NewAuthority()
	blueMap := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<!doctype html><title>Map</title><link rel="icon" href="data:,"><h1>The map</h1>`)
	}))
	t.Cleanup(blueMap.Close)

	// Step 1: install.
	m := install(t)

	// The game server was there before. Setup finds the map's port in it.
	m.write("/srv/minecraft/server.properties", "server-port=25565\nwhite-list=true\n")
	m.write("/srv/minecraft/whitelist.json", w.Whitelist("Alex"))
	m.write("/srv/minecraft/plugins/BlueMap/webserver.conf", "port: "+strings.TrimPrefix(blueMap.URL, "http://127.0.0.1:")+"\n")
	gamePort, err := FreeAddress()
	Check(t, err)
	m.env = append(UpstreamEnv(w.MojangURL), "IRONDOOR_ACME_URL="+ca.Directory, "SSL_CERT_FILE="+m.write("/etc/ssl/pebble.pem", string(DirectoryCertificate())))

	// Step 2: point DNS.
	ca.Point(AuthHost, MapHost)

	// Step 3: set up.
	site := ca.Origin(MapHost)
	said := m.sudo("irondoor", "setup", "--public-url", w.PublicURL, "--name", "Oakvale", "--follow", m.root+"/srv/minecraft", "--site", site, "--https", "--yes")
	Says(t, said, AuthHost, MapHost, "sudo systemctl enable --now irondoor", "sudo irondoor-admin admin link")

	// Step 4: start. The service asks for port 80 and may have it, but gets loopback here.
	settings := m.settings()
	Equal(t, "the plain port", settings["IRONDOOR_LISTEN"], ":80")
	for _, key := range []string{"AmbientCapabilities", "CapabilityBoundingSet"} {
		Equal(t, "the unit's "+key, m.unit(key), "CAP_NET_BIND_SERVICE")
	}
	Equal(t, "the unit's PrivateUsers, which would void that", m.unit("PrivateUsers"), "")
	for name, address := range map[string]string{"IRONDOOR_LISTEN": "127.0.0.1:0", "IRONDOOR_HTTPS_LISTEN": "127.0.0.1:0", "IRONDOOR_GAME_LISTEN": gamePort} {
		if settings[name] == "" {
			t.Fatalf("setup left out %s", name)
		}
		m.env = append(m.env, name+"="+address)
	}
	ca.Forward(m.startService)
	for _, host := range []string{AuthHost, MapHost} {
		c := ca.Client(host)
		Eventually(t, host+" has the authority's certificate", func() bool { return c.Get("/healthz").Err == nil })
	}

	// The players come: first a stranger, then a member.
	game := &Replica{Client: ca.Client(AuthHost), Game: netip.MustParseAddrPort(gamePort)}
	ca.Client(MapHost).Get("/tiles/0.png").Is(401)
	b := NewTab(t).WithAnyCertificate().Open(site).Shows("body", "Oakvale", "World map")
	b.EnterCode(game.GameCode("Noor")).HasStatus(403).Shows("main", "Noor", "members only")
	b.Follow("#switch").EnterCode(game.GameCode("Alex")).IsAt(site+"/").Shows("h1", "The map")
	Equal(t, "the map's protocol", Evaluate[string](b, `performance.getEntriesByType("navigation")[0].nextHopProtocol`), "h2")

	// Step 5: open the link, which makes the owner an admin.
	link := regexp.MustCompile(`https://\S+`).FindString(m.sudo("irondoor-admin", "admin", "link"))
	b.Open(link).Follow("main button.primary").Open(w.PublicURL + "/dash/admin").HasStatus(200)
}
