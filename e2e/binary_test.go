package e2e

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

// buildBinary compiles the command when a test first needs it. Only TestMain assigns it.
var buildBinary func() (string, error)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "irondoor-e2e")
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

func binary(t *testing.T) string {
	t.Helper()
	path, err := buildBinary()
	check(t, err)
	return path
}

// upstreamEnv points every upstream of the binary at the simulator.
func upstreamEnv(mojangURL string) []string {
	var env []string
	for _, name := range []string{"SESSION_SERVER", "MINECRAFT_SERVICES", "MICROSOFT", "XBOX_USER", "XBOX_XSTS", "TEXTURE"} {
		env = append(env, "IRONDOOR_"+name+"_URL="+mojangURL)
	}
	return env
}

// command prepares the binary with the world's database, and nothing of the
// caller's environment. It is killed when the test ends.
func (w *world) command(args ...string) *exec.Cmd {
	w.t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, binary(w.t), args...)
	cmd.Dir = w.t.TempDir()
	cmd.Env = append(upstreamEnv(w.mojangURL), "IRONDOOR_DATABASE="+w.dsn)
	w.t.Cleanup(cancel)
	return cmd
}

// run runs a command that must succeed.
func (w *world) run(args ...string) {
	w.t.Helper()
	if out, err := w.command(args...).CombinedOutput(); err != nil {
		w.t.Fatalf("irondoor %q: %v\n%s", args, err, out)
	}
}

// process is the binary, serving. It keeps real time, not the world's.
type process struct {
	client
	cmd         *exec.Cmd
	exited      chan struct{}
	stdout, log *output
}

// spawn runs `irondoor serve` on the world's database, and waits until it listens.
func (w *world) spawn(flags ...string) *process {
	w.t.Helper()
	p := w.launch(flags...)
	p.awaitListening()
	return p
}

// launch is spawn without the wait.
func (w *world) launch(flags ...string) *process {
	t := w.t
	t.Helper()
	if w.publicURL == "" {
		w.publicURL = "https://auth.example.test"
	}
	cmd := w.command(append([]string{"serve", "--listen", "127.0.0.1:0", "--public-url", w.publicURL}, flags...)...)
	p := &process{
		client: newClient(t, "", w.mojangURL), cmd: cmd, exited: make(chan struct{}),
		stdout: newOutput(t, "stdout"), log: newOutput(t, "stderr"),
	}
	cmd.Stdout, cmd.Stderr = p.stdout, p.log
	check(t, cmd.Start())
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

func (p *process) awaitListening() {
	p.t.Helper()
	listening := regexp.MustCompile(`Listening on (http://\S+)\s`)
	eventually(p.t, "the server listens", func() bool { return p.hasExited() || listening.MatchString(p.stdout.String()) })
	if p.hasExited() {
		p.t.Fatalf("irondoor serve ended: %v", p.cmd.ProcessState)
	}
	p.url = listening.FindStringSubmatch(p.stdout.String())[1]
}

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// wait returns the exit code, which is -1 after a fatal signal.
func (p *process) wait() int {
	p.t.Helper()
	eventually(p.t, "the server exits", p.hasExited)
	return p.cmd.ProcessState.ExitCode()
}

// freeAddress is for a server that must come back on the same port. The port is
// below the ephemeral range, where no other test's connection can take it meanwhile.
func freeAddress() (address string, err error) {
	for range 100 {
		address = fmt.Sprintf("127.0.0.1:%d", 10000+rand.IntN(10000))
		var listener net.Listener
		if listener, err = net.Listen("tcp", address); err == nil {
			return address, listener.Close()
		}
	}
	return "", err
}

// spawnSandbox runs `irondoor sandbox` on free ports, and returns the submatches
// of pattern once it has printed them.
func (w *world) spawnSandbox(pattern string) []string {
	t := w.t
	t.Helper()
	cmd := w.command("sandbox", "--listen", "127.0.0.1:0", "--simulator-listen", "127.0.0.1:0")
	stdout := newOutput(t, "stdout")
	cmd.Stdout, cmd.Stderr = stdout, newOutput(t, "stderr")
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	printed := regexp.MustCompile(pattern)
	eventually(t, "the sandbox listens", func() bool { return printed.MatchString(stdout.String()) })
	return printed.FindStringSubmatch(stdout.String())
}
