//go:build unix

package e2e

import (
	"testing"
	"time"

	"irondoor/internal/store/storetest"
)

func TestABanAfterAFailoverReachesAReplicaThatSawLostChanges(t *testing.T) {
	t.Parallel()
	primary := storetest.NewCluster(t)
	w := worldOn(t, primary.DSN)
	cable := newCable(w)
	b := w.start(cable.plug)
	steve, alex := b.login("Steve"), b.login("Alex")
	b.checkToken(alex).ok()
	standby := primary.Standby()
	w.run("player", "signout", w.uuid("Steve")) // which the standby never hears of
	b.awaitRefusal(steve)

	cable.set(reset)
	primary.Stop()
	w.dsn = standby.DSN
	w.exec(`SELECT pg_promote()`)
	w.run("player", "ban", w.uuid("Alex"))
	cable.leadTo(t, standby.DSN)
	cable.set(intact)
	w.clock.advance(10 * time.Second)
	pastOutage(t, func() reply { return b.checkToken(alex) }).is(401)
}

func TestLoginsWorkAgainAfterTheAddressLedToAStandby(t *testing.T) {
	t.Parallel()
	primary := storetest.NewCluster(t)
	w := worldOn(t, primary.DSN)
	cable := newCable(w)
	s := w.start(cable.plug)
	ended := s.login("Steve")
	standby := primary.Standby()
	s.logout(ended).is(204)

	cable.leadTo(t, standby.DSN)
	cable.set(reset)
	cable.set(intact)
	w.clock.advance(2 * time.Second)
	for range 5 {
		s.get("/readyz").refused(503, "unavailable")
		s.verify(s.prove("Alex")).refused(503, "unavailable")
		s.checkToken(ended).refused(503, "unavailable")
	}
	out, err := w.command("doctor", "--database", cable.dsn).CombinedOutput()
	if err == nil || !mentions(string(out), "standby") {
		t.Errorf("doctor ended with %v and said:\n%s", err, out)
	}

	// The connections to the standby stay open, so the server itself must leave them.
	cable.leadTo(t, primary.DSN)
	token := s.loginOnceRecovered("Alex")
	pastOutage(t, func() reply { return s.checkToken(token) }).ok()
	pastOutage(t, func() reply { return s.get("/readyz") }).ok()
	s.checkToken(ended).is(401)
}
