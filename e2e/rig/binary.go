package rig

import (
	"context"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
)

// buildBinary compiles the command when a test first needs it. Only Main assigns it.
var buildBinary func() (string, error)

// Main is the TestMain of every area. Their tests all run in the folder e2e, which
// holds their files.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "irondoor-e2e")
	if err == nil {
		err = os.Chdir("..")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(dir)
	buildBinary = sync.OnceValues(func() (string, error) { return build(dir) })
	chromium = newSharedChromium()
	defer chromium.stop()
	m.Run()
}

func build(dir string) (string, error) {
	// The test cache knows only the files that this process imports or opens.
	// Listing the command's sources makes a change to them run the tests again.
	for _, root := range []string{"../cmd", "../internal"} {
		if err := filepath.WalkDir(root, func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
			return "", err
		}
	}
	path := filepath.Join(dir, "irondoor")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", path, "irondoor/cmd/irondoor").CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, out)
	}
	return path, nil
}

func Binary(t *testing.T) string {
	t.Helper()
	path, err := buildBinary()
	Check(t, err)
	return path
}

// NeedsPrograms leaves a test out of `make check`, which needs only Go.
func NeedsPrograms(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it needs other programs: run `make test`")
	}
}

// UpstreamEnv points every upstream of the binary at the simulator.
func UpstreamEnv(mojangURL string) []string {
	var env []string
	for _, name := range []string{"SESSION_SERVER", "MINECRAFT_SERVICES", "MICROSOFT", "XBOX_USER", "XBOX_XSTS", "TEXTURE", "ACME"} {
		env = append(env, "IRONDOOR_"+name+"_URL="+mojangURL)
	}
	return env
}

// Command prepares the binary with the world's database, and nothing of the
// caller's environment. It is killed when the test ends.
func (w *World) Command(args ...string) *exec.Cmd {
	w.T.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, Binary(w.T), args...)
	cmd.Dir = w.T.TempDir()
	cmd.Env = append(UpstreamEnv(w.MojangURL), "IRONDOOR_DATABASE="+w.DSN)
	w.T.Cleanup(cancel)
	return cmd
}

// Run runs a command that must succeed.
func (w *World) Run(args ...string) {
	w.T.Helper()
	if out, err := w.Command(args...).CombinedOutput(); err != nil {
		w.T.Fatalf("irondoor %q: %v\n%s", args, err, out)
	}
}

// Process is the binary, serving. It keeps real time, not the world's.
type Process struct {
	Client
	Cmd         *exec.Cmd
	exited      chan struct{}
	stdout, Log *output
}

// Spawn runs `irondoor serve` on the world's database, and waits until it listens.
func (w *World) Spawn(flags ...string) *Process {
	w.T.Helper()
	p := w.launch(flags...)
	p.awaitListening()
	return p
}

// launch is spawn without the wait.
func (w *World) launch(flags ...string) *Process {
	t := w.T
	t.Helper()
	if w.PublicURL == "" {
		w.PublicURL = "https://auth.example.test"
	}
	cmd := w.Command(append([]string{"serve", "--listen", "127.0.0.1:0", "--public-url", w.PublicURL}, flags...)...)
	p := &Process{
		Client: NewClient(t, "", w.MojangURL), Cmd: cmd, exited: make(chan struct{}),
		stdout: NewOutput(t, "stdout"), Log: NewOutput(t, "stderr"),
	}
	cmd.Stdout, cmd.Stderr = p.stdout, p.Log
	Check(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // wait reads the outcome from ProcessState
		close(p.exited)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		<-p.exited
	})
	return p
}

func (p *Process) awaitListening() {
	p.T.Helper()
	listening := regexp.MustCompile(`Listening on (http://\S+)\s`)
	Eventually(p.T, "the server listens", func() bool { return p.hasExited() || listening.MatchString(p.stdout.String()) })
	if p.hasExited() {
		p.T.Fatalf("irondoor serve ended: %v", p.Cmd.ProcessState)
	}
	p.URL = listening.FindStringSubmatch(p.stdout.String())[1]
}

func (p *Process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Wait returns the exit code, which is -1 after a fatal signal.
func (p *Process) Wait() int {
	p.T.Helper()
	Eventually(p.T, "the server exits", p.hasExited)
	return p.Cmd.ProcessState.ExitCode()
}

// FreeAddress is for a server that must come back on the same port. The port is
// below the ephemeral range, where no other test's connection can take it meanwhile.
func FreeAddress() (address string, err error) {
	for range 100 {
		address = fmt.Sprintf("127.0.0.1:%d", 10000+rand.IntN(10000))
		var listener net.Listener
		if listener, err = net.Listen("tcp", address); err == nil {
			return address, listener.Close()
		}
	}
	return "", err
}

// SpawnSandbox runs `irondoor sandbox` on free ports, and returns the submatches
// of pattern once it has printed them.
func (w *World) SpawnSandbox(pattern string) []string {
	t := w.T
	t.Helper()
	cmd := w.Command("sandbox", "--listen", "127.0.0.1:0", "--simulator-listen", "127.0.0.1:0")
	stdout := NewOutput(t, "stdout")
	cmd.Stdout, cmd.Stderr = stdout, NewOutput(t, "stderr")
	Check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	printed := regexp.MustCompile(pattern)
	Eventually(t, "the sandbox listens", func() bool { return printed.MatchString(stdout.String()) })
	return printed.FindStringSubmatch(stdout.String())
}
