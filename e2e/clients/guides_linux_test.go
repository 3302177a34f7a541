package clients

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	. "irondoor/e2e/rig"
)

const ownerGuide = "../docs/for-server-owners.md"

func TestGuideForServerOwners(t *testing.T) {
	r := newReader(t)
	r.follow(ownerGuide, 3)

	// The steps that need a real domain are taken in e2e/deploy.
	help, err := r.world.Command("setup", "--help").Output()
	Check(t, err)
	command := regexp.MustCompile(`irondoor setup --(.*\\\n)*.*`).FindString(readText(t, ownerGuide))
	Says(t, command, "--public-url")
	offered := strings.ReplaceAll(string(help), "[no-]", "")
	for _, flag := range regexp.MustCompile(`--[a-z-]+`).FindAllString(command, -1) {
		if !regexp.MustCompile(`(?m)^ +(-\w, )?` + flag + `[= ]`).MatchString(offered) {
			t.Errorf("irondoor setup has no flag %s", flag)
		}
	}
}

func TestGuideForSiteDevelopers(t *testing.T) {
	r := newReader(t)
	r.follow("../docs/for-site-developers.md", 0)
	b := NewTab(t).Open("http://" + r.site).Follow(MicrosoftButton).Pick("Noor")
	b.Follow(AllowButton).Shows("body", "Hello, Noor ("+r.world.UUID("Noor")+")")
}

func TestGuideForModAuthors(t *testing.T) {
	r := newReader(t)
	for _, folder := range []string{"clients/java", "scripts"} {
		Check(t, os.CopyFS(filepath.Join(r.clone, folder), os.DirFS("../"+folder)))
	}
	Check(t, os.WriteFile(filepath.Join(r.clone, "Makefile"), []byte(readText(t, "../Makefile")), 0o600))
	Says(t, r.follow(modGuide, 2), `"sub":"`+r.world.UUID("Alex"))
}

// reader types a guide's commands. It changes them only to use free ports, and
// the binary that the tests have already built.
type reader struct {
	t                   *testing.T
	clone, server, site string
	world               *World
	adapt               *strings.Replacer
}

func newReader(t *testing.T) *reader {
	NeedsPrograms(t)
	w := NewWorld(t)
	server, err := FreeAddress()
	Check(t, err)
	site, err := FreeAddress()
	Check(t, err)
	port := func(address string) string { return address[strings.LastIndex(address, ":")+1:] }
	return &reader{t: t, world: w, clone: t.TempDir(), server: server, site: site, adapt: strings.NewReplacer(
		"go build -o bin/irondoor ./cmd/irondoor", fmt.Sprintf("mkdir bin; ln -s %q bin/irondoor", Binary(t)),
		"irondoor sandbox", "irondoor sandbox --simulator-listen 127.0.0.1:0 --listen "+server,
		"irondoor login", "irondoor login --server http://"+server,
		"example.jar Alex", "example.jar Alex http://"+server,
		"8080", port(server), "8090", port(site),
	)}
}

// follow runs the page's sh blocks in order, and returns what the last printed.
// A text block right after one holds the lines that it promises to print.
func (r *reader) follow(page string, promises int) (out string) {
	t, kept := r.t, 0
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?")
	for _, block := range blocks.FindAllStringSubmatch(readText(t, page), -1) {
		script, promised := block[1], block[2]
		switch {
		case strings.Contains(script, "irondoor sandbox"):
			r.leaveRunning(script, r.server)
		case strings.Contains(script, "python3 "):
			r.leaveRunning(script, r.site)
		case strings.HasPrefix(script, "curl "):
			// A new site, or a change to the game's files, takes a moment to count.
			Eventually(t, "curl prints "+promised, func() bool {
				out = r.run(script)
				return strings.Contains(out, promised)
			})
		default:
			out = r.run(script)
		}
		for line := range strings.Lines(promised) {
			// Words in brackets stand for a value.
			line, _, _ = strings.Cut(line, "(")
			Says(t, out, line)
			kept++
		}
	}
	Equal(t, "the lines that the guide promises", kept, promises)
	return out
}

// shell carries TOKEN from one block to the next, as a terminal does.
func (r *reader) shell(ctx context.Context, script string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "bash", "-ec", "touch .token; TOKEN=$(<.token)\n"+r.adapt.Replace(script)+`echo "$TOKEN" >.token`)
	cmd.Dir = r.clone
	cmd.Env = append(os.Environ(), "no_proxy=*", "GRADLE_USER_HOME="+filepath.Join(r.clone, ".gradle"),
		"GRADLE_OPTS=-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

func (r *reader) run(script string) string {
	out, err := r.shell(r.t.Context(), script).CombinedOutput()
	if err != nil {
		r.t.Fatalf("%s%v\n%s", script, err, out)
	}
	return string(out)
}

func (r *reader) leaveRunning(script, address string) {
	t := r.t
	cmd, out := r.shell(t.Context(), script), NewOutput(t, "the terminal")
	cmd.Stdout, cmd.Stderr = out, out
	Check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it is killed as the test ends
	Eventually(t, address+" listens", func() bool {
		// The sandbox takes its port before its database is ready.
		if address == r.server {
			return strings.Contains(out.String(), "Listening on")
		}
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}
