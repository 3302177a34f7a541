package deploy

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	. "irondoor/e2e/rig"
)

type composeService struct {
	Environment    map[string]string
	Ports, Volumes []string
	GroupAdd       []string `yaml:"group_add"`
}

// mountAt returns the source and the options of what is mounted at a path.
func (s composeService) mountAt(target string) (source, options string) {
	for _, volume := range s.Volumes {
		if parts := strings.Split(volume+":", ":"); parts[1] == target {
			return parts[0], parts[2]
		}
	}
	return "", ""
}

// community reads the Compose file with the manual's .env. It also returns the arguments of the
// manual's command that registers the map.
func community(t *testing.T) (game, door composeService, register []string) {
	t.Helper()
	manual, err := os.ReadFile("../docs/install.md")
	Check(t, err)
	steps := regexp.MustCompile(`(?s)cd deploy/community\n.*?<<END\n(.*?)\nEND\n.*?exec irondoor irondoor (service add [^\n]*)`).
		FindStringSubmatch(strings.ReplaceAll(string(manual), "\\\n", ""))
	if steps == nil {
		t.Fatal("docs/install.md lacks the steps for deploy/community")
	}
	dotEnv := map[string]string{}
	for line := range strings.SplitSeq(steps[1], "\n") {
		name, value, _ := strings.Cut(line, "=")
		dotEnv[name] = value
	}
	text, err := os.ReadFile("../deploy/community/compose.yaml")
	Check(t, err)
	filled := os.Expand(string(text), func(reference string) string {
		name, rule, _ := strings.Cut(reference, ":")
		if strings.HasPrefix(rule, "?") && dotEnv[name] == "" {
			t.Errorf("the manual's .env lacks %s", name)
		}
		return cmp.Or(dotEnv[name], strings.TrimPrefix(rule, "-"))
	})
	var file struct{ Services map[string]composeService }
	Check(t, yaml.Unmarshal([]byte(filled), &file))
	return file.Services["game"], file.Services["irondoor"], strings.Fields(steps[2])
}

func TestCommunityCompose(t *testing.T) {
	game, door, register := community(t)
	settings := door.Environment
	written, _ := game.mountAt("/data")
	followed, options := door.mountAt(settings["IRONDOOR_FOLLOW"])
	Equal(t, "the followed folder", followed+":"+options, written+":ro")
	kept, _ := door.mountAt(path.Dir(settings["IRONDOOR_DATABASE"]))
	Equal(t, "the database's volume", kept, "irondoor")
	SameSet(t, "Irondoor's added groups", door.GroupAdd, game.Environment["GID"])
	SameSet(t, "the game's open ports, without the map's", game.Ports, "25565:25565")
	upstream := slices.Index(register, "--upstream") + 1
	Equal(t, "the map's upstream", register[upstream], "http://game:8100")

	// Loopback and temporary folders stand in for the containers' ports and mounts.
	var ports []string
	for name, address := range settings {
		if strings.HasSuffix(name, "_LISTEN") {
			ports, settings[name] = append(ports, strings.TrimPrefix(address, ":")+address), "127.0.0.1:0"
		}
	}
	SameSet(t, "Irondoor's open ports", door.Ports, ports...)
	w, dir := NewWorld(t), t.TempDir()
	settings["IRONDOOR_FOLLOW"], settings["IRONDOOR_DATABASE"] = w.NewGame("Alex").Folder, dir+"/irondoor.db"
	authority := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(authority.Close)
	register[upstream] = w.MojangURL
	command := append(UpstreamEnv(w.MojangURL), "IRONDOOR_ACME_URL="+authority.URL)
	for name, value := range settings {
		command = append(command, name+"="+value)
	}
	irondoor := func(args ...string) []string { return slices.Concat(command, []string{Binary(t)}, args) }

	s := NewClient(t, startUntilListening(t, dir, "env", irondoor("serve")...), w.MojangURL)
	outputIn(t, dir, "env", irondoor(register...)...)
	Eventually(t, "plain HTTP sends the map's visitors to its HTTPS", func() bool {
		return s.With("Host", "map.example.org").Get("/").Header.Get("Location") == "https://map.example.org/"
	})
	Says(t, outputIn(t, dir, "env", irondoor("service", "show", "map")...), "members")
	Says(t, outputIn(t, dir, "env", irondoor("group", "show", "members")...), "Alex")
	Says(t, outputIn(t, dir, "env", irondoor("admin", "link")...), settings["IRONDOOR_PUBLIC_URL"])
}
