//go:build unix

package storetest

import (
	"context"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// nobody runs the servers for root, whom they refuse.
const nobody = 65534

// daemon is a server of one test's own, with a folder and a port on loopback.
type daemon struct {
	t      testing.TB
	dir    string
	port   string
	cmd    *exec.Cmd
	exited chan struct{}
}

func newDaemon(t testing.TB) *daemon {
	t.Helper()
	parent := ""
	if os.Getuid() == 0 {
		parent = "/tmp" // root's TMPDIR may be closed to others
	}
	dir, err := os.MkdirTemp(parent, "irondoor-db")
	must(t, err)
	d := &daemon{t: t, dir: dir, port: freePort(t)}
	t.Cleanup(func() {
		d.stop(syscall.SIGQUIT)
		_ = os.RemoveAll(dir)
	})
	d.handOver(dir)
	return d
}

// freePort is below the ephemeral range, so no connection takes it during a restart.
func freePort(t testing.TB) string {
	t.Helper()
	for range 100 {
		port := strconv.Itoa(20000 + rand.IntN(12000))
		if listener, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			must(t, listener.Close())
			return port
		}
	}
	t.Fatal("found no free port")
	return ""
}

func (d *daemon) handOver(path string) {
	d.t.Helper()
	if os.Getuid() == 0 {
		must(d.t, os.Chown(path, nobody, nobody))
	}
}

func (d *daemon) write(name string, content []byte) string {
	d.t.Helper()
	path := filepath.Join(d.dir, name)
	must(d.t, os.WriteFile(path, content, 0o600))
	d.handOver(path)
	return path
}

func (d *daemon) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = d.dir
	if os.Getuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return cmd
}

// start runs the program, and returns once dsn answers.
func (d *daemon) start(dsn, program string, args ...string) {
	d.t.Helper()
	log, err := os.Create(filepath.Join(d.dir, "log"))
	must(d.t, err)
	defer log.Close()
	cmd, exited := d.command(program, args...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	must(d.t, cmd.Start())
	d.cmd, d.exited = cmd, exited

	ctx, cancel := context.WithTimeout(d.t.Context(), 2*time.Minute)
	defer cancel()
	go func() {
		_ = cmd.Wait() // the log says why
		cancel()
		close(exited)
	}()
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		var conn *pgx.Conn
		if conn, err = pgx.Connect(ctx, dsn); err == nil {
			_ = conn.Close(ctx)
			return
		}
	}
	text, _ := os.ReadFile(log.Name())
	d.t.Fatalf("%s did not start: %v\n%s", program, err, text)
}

func (d *daemon) stop(signal syscall.Signal) {
	if d.cmd != nil {
		_ = d.cmd.Process.Signal(signal) // fails if it has ended already
		<-d.exited
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
