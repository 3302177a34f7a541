//go:build unix

package faults

import (
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/store/storetest"
)

func TestABanAfterAFailoverReachesAReplicaThatSawLostChanges(t *testing.T) {
	t.Parallel()
	primary := storetest.NewCluster(t)
	w := WorldOn(t, primary.DSN)
	cable := NewCable(w)
	b := w.Start(cable.Plug)
	steve, alex := b.Login("Steve"), b.Login("Alex")
	b.CheckToken(alex).Ok()
	standby := primary.Standby()
	w.Run("player", "signout", w.UUID("Steve")) // which the standby never hears of
	b.AwaitRefusal(steve)

	cable.Set(Reset)
	primary.Stop()
	w.DSN = standby.DSN
	w.Exec(`SELECT pg_promote()`)
	w.Run("player", "ban", w.UUID("Alex"))
	cable.LeadTo(t, standby.DSN)
	cable.Set(Intact)
	w.Clock.Advance(10 * time.Second)
	PastOutage(t, func() Reply { return b.CheckToken(alex) }).Is(401)
}

func TestLoginsWorkAgainAfterTheAddressLedToAStandby(t *testing.T) {
	t.Parallel()
	primary := storetest.NewCluster(t)
	w := WorldOn(t, primary.DSN)
	cable := NewCable(w)
	s := w.Start(cable.Plug)
	ended := s.Login("Steve")
	standby := primary.Standby()
	s.Logout(ended).Is(204)

	cable.LeadTo(t, standby.DSN)
	cable.Set(Reset)
	cable.Set(Intact)
	w.Clock.Advance(2 * time.Second)
	for range 5 {
		s.Get("/readyz").Refused(503, "unavailable")
		s.Verify(s.Prove("Alex")).Refused(503, "unavailable")
		s.CheckToken(ended).Refused(503, "unavailable")
	}
	out, err := w.Command("doctor", "--database", cable.DSN).CombinedOutput()
	if err == nil || !Mentions(string(out), "standby") {
		t.Errorf("doctor ended with %v and said:\n%s", err, out)
	}

	// The connections to the standby stay open, so the server itself must leave them.
	cable.LeadTo(t, primary.DSN)
	token := s.LoginOnceRecovered("Alex")
	PastOutage(t, func() Reply { return s.CheckToken(token) }).Ok()
	PastOutage(t, func() Reply { return s.Get("/readyz") }).Ok()
	s.CheckToken(ended).Is(401)
}
