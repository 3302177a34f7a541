//go:build unix

package storetest

import (
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

// This file has the ways in which a cluster loses writes that it has reported as done.

// Exec runs statements, each in a transaction of its own.
func (c *Cluster) Exec(statements ...string) {
	t := c.daemon.t
	t.Helper()
	conn, err := pgx.Connect(t.Context(), c.DSN)
	must(t, err)
	defer conn.Close(t.Context())
	for _, statement := range statements {
		_, err := conn.Exec(t.Context(), statement)
		must(t, err)
	}
}

// Promote makes a standby a primary.
func (c *Cluster) Promote() { c.Exec(`SELECT pg_promote()`) }

// Dump saves the database, and returns what puts it back while the server runs.
func (c *Cluster) Dump() (restore func()) {
	run := func(name string, args ...string) {
		if out, err := c.daemon.command(c.program(name), args...).CombinedOutput(); err != nil {
			c.daemon.t.Fatalf("%s: %v\n%s", name, err, out)
		}
	}
	run("pg_dump", "-d", c.DSN, "-Fc", "-f", "dump", "--no-sync")
	return func() { run("pg_restore", "-d", c.DSN, "--clean", "--single-transaction", "dump") }
}

// StallLog keeps the commits that do not wait for the log out of it. It returns what then kills the
// log's writer, and waits until the server, which is not restarted, has recovered without them.
func (c *Cluster) StallLog() (crash func()) {
	t := c.daemon.t
	t.Helper()
	c.Exec(`CHECKPOINT`)
	writer := c.awaitLogWriter(0)
	must(t, syscall.Kill(writer, syscall.SIGSTOP))
	return func() {
		must(t, syscall.Kill(writer, syscall.SIGKILL))
		c.awaitLogWriter(writer)
	}
}

// awaitLogWriter returns the process id of the log's writer, once it is idle and another than former.
func (c *Cluster) awaitLogWriter(former int) (pid int) {
	t := c.daemon.t
	find := func() error {
		conn, err := pgx.Connect(t.Context(), c.DSN)
		if err != nil {
			return err
		}
		defer conn.Close(t.Context())
		const query = `SELECT pid FROM pg_stat_activity WHERE wait_event = 'WalWriterMain' AND pid <> $1`
		return conn.QueryRow(t.Context(), query, former).Scan(&pid)
	}
	deadline := time.Now().Add(time.Minute)
	err := find()
	for err != nil && time.Now().Before(deadline) {
		time.Sleep(20 * time.Millisecond)
		err = find()
	}
	must(t, err)
	return pid
}
