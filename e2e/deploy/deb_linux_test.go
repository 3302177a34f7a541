package deploy

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

func TestDeploySettingsFileListsEverySetting(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../deploy/debian/irondoor.env")
	Check(t, err)
	var listed, want []string
	comments := map[string]string{}
	for _, match := range regexp.MustCompile(`(?m)^(.*)\n#?([A-Z_]+)=`).FindAllStringSubmatch(string(text), -1) {
		listed, comments[match[2]] = append(listed, match[2]), match[1]
	}
	for field := range reflect.TypeFor[config.Settings]().Fields() {
		name, comment := field.Tag.Get("env"), "# "+field.Tag.Get("help")
		want = append(want, name)
		if !strings.HasPrefix(comments[name], comment) {
			t.Errorf("deploy/debian/irondoor.env needs these lines:\n%s\n#%s=", comment, name)
		}
	}
	SameSet(t, "the list of settings", listed, want...)
}

// outputIn runs a program that must succeed, in a folder.
func outputIn(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH")}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return string(out)
}

// unpackedDeb packs the tests' binary as `make dist` does, and returns the root that it is unpacked under.
func unpackedDeb(t *testing.T) string {
	t.Helper()
	// Unlike t.TempDir, this one can be opened to another user.
	root, err := os.MkdirTemp("", "irondoor-deb")
	Check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(root) })
	// Listed so that the test cache notices a change.
	for _, dir := range []string{"../deploy/debian", "../scripts"} {
		_, err = os.ReadDir(dir)
		Check(t, err)
	}
	deb := filepath.Join(t.TempDir(), "irondoor.deb")
	outputIn(t, "..", "scripts/package-deb", "v1.2.0-rc1-3-gabc", runtime.GOARCH, Binary(t), deb)
	Equal(t, "the version", outputIn(t, root, "dpkg-deb", "-f", deb, "Version"), "1.2.0~rc1+3+gabc\n")
	Equal(t, "the files kept in an upgrade", strings.TrimSpace(outputIn(t, root, "dpkg-deb", "-I", deb, "conffiles")), "/etc/irondoor/irondoor.env")
	outputIn(t, root, "dpkg-deb", "-x", deb, root)
	Check(t, os.Chmod(root, 0o755))
	return root
}

// startUntilListening returns the URL of a server, which runs until the test ends.
func startUntilListening(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd, log := exec.CommandContext(t.Context(), program, args...), NewOutput(t, "server")
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, []string{"PATH=" + os.Getenv("PATH")}, log, log
	Check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context has killed it
	listening := regexp.MustCompile(`Listening on (http://\S+)\s`)
	Eventually(t, "the server listens", func() bool { return listening.MatchString(log.String()) })
	return listening.FindStringSubmatch(log.String())[1]
}

func TestDeployDeb(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	root := unpackedDeb(t)
	program, admin := root+"/usr/bin/irondoor", root+"/usr/bin/irondoor-admin"
	settings, state := root+"/etc/irondoor/irondoor.env", root+"/var/lib/irondoor"
	info, err := os.Stat(settings)
	Check(t, err)
	Equal(t, "the mode of the settings", info.Mode().Perm(), 0o640)

	pages, err := filepath.Glob("../docs/*.md")
	Check(t, err)
	packed, err := fs.Glob(os.DirFS(root+"/usr/share/doc/irondoor"), "docs/*.md")
	Check(t, err)
	Equal(t, "the manual's pages", "../"+strings.Join(packed, " ../"), strings.Join(pages, " "))

	elsewhere := t.TempDir()
	sandboxURL := startUntilListening(t, elsewhere, program, "sandbox", "--listen", "127.0.0.1:0", "--simulator-listen", "127.0.0.1:0")
	token := outputIn(t, elsewhere, program, "login", "--server", sandboxURL, "--name", "Steve", "--quiet")
	NewClient(t, sandboxURL, "").CheckToken(strings.TrimSpace(token)).Ok().HasHeader("X-Auth-Request-Preferred-Username", "Steve")

	// What postinst would do. Under root, nobody stands in for the service's user.
	Check(t, os.MkdirAll(state, 0o755))
	owner := os.Getuid()
	if owner == 0 {
		owner = 65534
		Check(t, os.Chown(state, owner, owner))
		Check(t, os.Chown(settings, 0, owner))
	}
	address, err := FreeAddress()
	Check(t, err)
	w.PublicURL = "http://" + address
	shipped, err := os.ReadFile(settings)
	Check(t, err)
	good := string(shipped) + strings.Join(append(UpstreamEnv(w.MojangURL),
		"IRONDOOR_LISTEN='"+address+"'", `IRONDOOR_PUBLIC_URL="`+w.PublicURL+`"`, "IRONDOOR_DATABASE=a $b; c.db"), "\n")
	Check(t, os.WriteFile(settings, []byte(good), 0o600))

	s := NewClient(t, startUntilListening(t, elsewhere, admin, "serve"), w.MojangURL)
	token = s.Login("Steve")
	outputIn(t, elsewhere, admin, "player", "ban", w.UUID("Steve"))
	s.AwaitRefusal(token)
	outputIn(t, state, admin, "backup", "monday.db")
	triesTheCallersFiles(t, admin, w.Whitelist("Alex"))
	Says(t, outputIn(t, elsewhere, admin, "doctor"), w.PublicURL)
	files, err := fs.Glob(os.DirFS(state), "*")
	Check(t, err)
	SameSet(t, "the service's files", files, "a $b; c.db", "a $b; c.db-shm", "a $b; c.db-wal", "monday.db")
	for _, file := range files {
		var stat syscall.Stat_t
		Check(t, syscall.Stat(filepath.Join(state, file), &stat))
		Equal(t, "the owner of "+file, int(stat.Uid), owner)
	}

	// A line that systemd might read differently is refused, and not quoted: it may be a secret.
	for _, line := range []string{"export IRONDOOR_SECRET=hush", "hush", `IRONDOOR_SECRET=hush\n`, `IRONDOOR_SECRET="hush`} {
		Check(t, os.WriteFile(settings, []byte(line+"\n"+good), 0o600))
		out, err := exec.Command(admin, "version").CombinedOutput()
		if err == nil || !Mentions(string(out), "line 1 of") || Mentions(string(out), "hush") {
			t.Errorf("with the line %s, irondoor-admin gave %v: %s", line, err, out)
		}
	}
}

// triesTheCallersFiles works in a folder that, under root, the service's user cannot enter.
func triesTheCallersFiles(t *testing.T, admin, list string) {
	home := t.TempDir()
	Check(t, os.Chmod(home, 0o700))
	Check(t, os.WriteFile(filepath.Join(home, "my list.json"), []byte(list), 0o600))
	Says(t, outputIn(t, home, admin, "group", "set", "--json", "crew", "my list.json"), `"size": 1`)
	Says(t, outputIn(t, home, admin, "service", "add", "app", "--name", "my list.json", "--public", "--allow", "my list.json"), "players: 1", "  my list.json\n")
	Says(t, outputIn(t, home, admin, "service", "edit", "app", "--allow=./my list.json"), "players: 1")
	backup := filepath.Join(home, "tuesday.db")
	Says(t, outputIn(t, home, admin, "backup", "tuesday.db"), "Saved to "+backup)
	Says(t, outputIn(t, home, Binary(t), "group", "list", "--database", backup), "crew")
	for _, args := range [][]string{{"backup", backup}, {"group", "set", "crew", filepath.Join(home, "missing.json")}} {
		if out, err := exec.Command(admin, args...).CombinedOutput(); err == nil || !Mentions(string(out), args[len(args)-1]) {
			t.Errorf("irondoor-admin %q gave %v: %s", args, err, out)
		}
	}
	files, err := fs.Glob(os.DirFS(home), "*")
	Check(t, err)
	SameSet(t, "the caller's files", files, "my list.json", "tuesday.db")

	// Setup runs as the caller, and what it writes is read afterwards, whatever quotes it needs.
	Says(t, outputIn(t, home, admin, "setup", "--name", `"Steve's" \ $World`), "/etc/irondoor/irondoor.env", "systemctl restart")
	Says(t, outputIn(t, home, admin, "doctor"), "all are valid")
}
