//go:build unix

package storetest

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Cluster is a PostgreSQL server that one test may stop and start.
type Cluster struct {
	DSN    string
	bin    string
	daemon *daemon
}

// NewCluster starts an empty server, which is removed when the test ends.
func NewCluster(t testing.TB) *Cluster {
	t.Helper()
	c := &Cluster{bin: setting(t, "IRONDOOR_TEST_PG_BIN"), daemon: newDaemon(t)}
	password := rand.Text()
	c.DSN = loopbackDSN(password, c.daemon.port)
	initdb := c.daemon.command(filepath.Join(c.bin, "initdb"), "-D", "data", "-U", "irondoor", "-A", "password",
		"--pwfile", c.daemon.write("password", []byte(password)), "-E", "UTF8", "--locale", "C", "--no-sync")
	if out, err := initdb.CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, out)
	}
	c.Start()
	return c
}

// Standby starts a read-only copy of the server, which receives no later change.
func (c *Cluster) Standby() *Cluster {
	t := c.daemon.t
	t.Helper()
	s := &Cluster{bin: c.bin, daemon: newDaemon(t)}
	s.DSN = strings.Replace(c.DSN, ":"+c.daemon.port+"/", ":"+s.daemon.port+"/", 1)
	backup := s.daemon.command(c.program("pg_basebackup"), "-d", c.DSN, "-D", "data", "-c", "fast", "--no-sync")
	if out, err := backup.CombinedOutput(); err != nil {
		t.Fatalf("pg_basebackup: %v\n%s", err, out)
	}
	s.daemon.write("data/standby.signal", nil)
	s.Start()
	return s
}

// program finds one of PostgreSQL's beside the server itself, since not every one is linked.
func (c *Cluster) program(name string) string {
	server, err := filepath.EvalSymlinks(filepath.Join(c.bin, "postgres"))
	must(c.daemon.t, err)
	return filepath.Join(filepath.Dir(server), name)
}

// Start returns once the server answers.
func (c *Cluster) Start() {
	c.daemon.t.Helper()
	// The test ends processes, not the machine, so the kernel's cache is as good as the disk.
	c.daemon.start(c.DSN, filepath.Join(c.bin, "postgres"), "-D", "data", "-p", c.daemon.port,
		"-c", "listen_addresses=127.0.0.1", "-c", "unix_socket_directories=", "-c", "fsync=off")
}

// Stop shuts the server down as a service manager does.
func (c *Cluster) Stop() { c.daemon.stop(syscall.SIGINT) }

// Crash ends the server without a checkpoint, so that its next start replays the log.
func (c *Cluster) Crash() { c.daemon.stop(syscall.SIGQUIT) }

// Bouncer starts PgBouncer in transaction mode before a database, and returns
// the URL that leads through it. Its pool is so small that clients must share.
func Bouncer(t testing.TB, dsn string) string {
	t.Helper()
	program, err := os.ReadFile(setting(t, "IRONDOOR_TEST_PGBOUNCER"))
	must(t, err)
	target, err := pgx.ParseConfig(dsn)
	must(t, err)
	server := fmt.Sprintf("host=%s port=%d dbname=%s user=%s", target.Host, target.Port, target.Database, target.User)
	if target.Password != "" {
		server += " password='" + target.Password + "'"
	}

	d, password := newDaemon(t), rand.Text()
	d.write("users", fmt.Appendf(nil, "%q %q\n", "irondoor", password))
	d.write("pgbouncer.ini", fmt.Appendf(nil, `[databases]
postgres = %s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = plain
auth_file = users
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
`, server, d.port))
	// A copy, since the clone may be closed to nobody. No fork may inherit it while
	// it is open for writing, or it could not be run.
	syscall.ForkLock.RLock()
	err = os.WriteFile(filepath.Join(d.dir, "pgbouncer"), program, 0o700)
	syscall.ForkLock.RUnlock()
	must(t, err)
	d.handOver(filepath.Join(d.dir, "pgbouncer"))

	through := loopbackDSN(password, d.port)
	d.start(through, "./pgbouncer", "pgbouncer.ini")
	return through
}

func loopbackDSN(password, port string) string {
	return "postgres://irondoor:" + password + "@127.0.0.1:" + port + "/postgres?sslmode=disable"
}
