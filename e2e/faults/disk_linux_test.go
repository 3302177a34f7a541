package faults

import (
	"os"
	"testing"

	. "irondoor/e2e/rig"
)

func TestFullDiskRefusesWritesAndLosesNothing(t *testing.T) {
	w := NewWorld(t)
	s, c := w.SpawnForCrowd(), &Crowd{W: w}
	kept, ended := s.Login("Steve"), s.Login("Steve")
	s.Logout(ended).Is(204)

	// The disk fills in the middle of a page of the journal.
	stop := c.Press(s.Client)
	c.AwaitProgress()
	journal, err := os.Stat(w.DSN + "-wal")
	Check(t, err)
	lift := s.LimitFiles(uint64(journal.Size()) + 100_001)
	c.AwaitMore("refusals", &c.Refusals, 16)
	lift()
	c.AwaitProgress()

	lift = s.LimitFiles(1)
	c.AwaitMore("refusals", &c.Refusals, 16)
	stop()
	p := s.Prove("Alex")
	s.Verify(p).Refused(503, "unavailable")
	s.Logout(kept).Refused(503, "unavailable")
	s.CheckToken(kept).Ok()
	s.CheckToken(ended).Refused(401, "invalid_token")
	if s.Log.Count("disk") == 0 {
		t.Error("no log line blames the disk")
	}

	lift()
	late := s.Redeem(p)
	s.Logout(kept).Is(204)
	Equal(t, "the number of unanswered requests", c.Silences.Load(), 0)

	// What was acknowledged is in the files, even if the process dies on a full disk.
	s.LimitFiles(1)
	s.Logout(late).Refused(503, "unavailable")
	Check(t, s.Cmd.Process.Kill())
	s.Wait()
	next := w.SpawnForCrowd()
	next.CheckToken(late).Ok()
	next.CheckToken(kept).Refused(401, "invalid_token")
	c.Audit(next.Client)
}
