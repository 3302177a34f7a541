package e2e

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// limitFiles makes writes past this size fail, as on a full disk, without needing root.
func (p *process) limitFiles(size uint64) (lift func()) {
	p.t.Helper()
	var before unix.Rlimit
	pid := p.cmd.Process.Pid
	check(p.t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &before))
	check(p.t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: before.Max}, nil))
	return func() { check(p.t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &before, nil)) }
}

func TestFullDiskRefusesWritesAndLosesNothing(t *testing.T) {
	w := newWorld(t)
	s, c := w.spawnForCrowd(), &crowd{w: w}
	kept, ended := s.login("Steve"), s.login("Steve")
	s.logout(ended).is(204)

	// The disk fills in the middle of a page of the journal.
	stop := c.press(s.client)
	c.awaitProgress()
	journal, err := os.Stat(w.dsn + "-wal")
	check(t, err)
	lift := s.limitFiles(uint64(journal.Size()) + 100_001)
	c.awaitMore("refusals", &c.refusals, 16)
	lift()
	c.awaitProgress()

	lift = s.limitFiles(1)
	c.awaitMore("refusals", &c.refusals, 16)
	stop()
	p := s.prove("Alex")
	s.verify(p).refused(503, "unavailable")
	s.logout(kept).refused(503, "unavailable")
	s.checkToken(kept).ok()
	s.checkToken(ended).refused(401, "invalid_token")
	if s.log.count("disk") == 0 {
		t.Error("no log line blames the disk")
	}

	lift()
	late := s.redeem(p)
	s.logout(kept).is(204)
	equal(t, "the number of unanswered requests", c.silences.Load(), 0)

	// What was acknowledged is in the files, even if the process dies on a full disk.
	s.limitFiles(1)
	s.logout(late).refused(503, "unavailable")
	check(t, s.cmd.Process.Kill())
	s.wait()
	next := w.spawnForCrowd()
	next.checkToken(late).ok()
	next.checkToken(kept).refused(401, "invalid_token")
	c.audit(next.client)
}
