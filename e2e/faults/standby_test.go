//go:build unix

package faults

import (
	"net/http"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/store/storetest"
)

// deployment is a world whose servers reach their PostgreSQL through a cable.
type deployment struct {
	*World
	primary *storetest.Cluster
	cable   *Cable
	address string // of the database, as the servers know it
}

func newDeployment(t *testing.T) *deployment {
	t.Parallel()
	d := &deployment{primary: storetest.NewCluster(t)}
	d.World = WorldOn(t, d.primary.DSN)
	d.cable = NewCable(d.World)
	d.address = d.cable.DSN
	return d
}

func directlyAndBehindPgBouncer(t *testing.T, test func(*testing.T, *deployment)) {
	t.Parallel()
	t.Run("directly", func(t *testing.T) { test(t, newDeployment(t)) })
	t.Run("behind PgBouncer", func(t *testing.T) {
		d := newDeployment(t)
		d.address = storetest.Bouncer(t, d.cable.DSN)
		test(t, d)
	})
}

func (d *deployment) plug(s *config.Settings) { s.Database = d.address }

// moveTo leads the database's address to another server, and ends the connections to the last.
func (d *deployment) moveTo(server *storetest.Cluster) {
	d.cable.LeadTo(d.T, server.DSN)
	d.cable.Cut()
}

// failOver promotes a standby, which then takes the commands too.
func (d *deployment) failOver(standby *storetest.Cluster) {
	standby.Promote()
	d.moveTo(standby)
	d.primary.Stop()
	d.primary, d.DSN = standby, standby.DSN
}

// addMap gates a site for a hand-kept group of these players.
func (d *deployment) addMap(friends ...string) {
	for _, name := range friends {
		d.Run("group", "add", "friends", d.UUID(name))
	}
	d.AddSite("map", "https://map.example", "", "friends")
}

func atGate(s *Replica, token string) Reply { return s.Bearer(token).Get("/gate/map") }

// awaitStatus repeats a request until it has this answer.
func awaitStatus(t *testing.T, what string, status int, request func() Reply) {
	t.Helper()
	Eventually(t, what+" is answered with "+http.StatusText(status), func() bool { return request().Status == status })
}

// withLaggingStandby removes Alex from the map's group after a standby's last news. The
// server then remembers that the token is good, but has no verdict on it at the gate.
func (d *deployment) withLaggingStandby() (s *Replica, alex string, standby *storetest.Cluster) {
	s = d.Start(d.plug)
	d.addMap("Alex")
	alex = s.Login("Alex")
	atGate(s, alex).Ok()
	standby = d.primary.Standby()
	d.Run("group", "remove", "friends", d.UUID("Alex"))
	awaitStatus(d.T, "the removed player", 403, func() Reply { return atGate(s, alex) })
	return s, alex, standby
}

func TestAStandbyDoesNotLetARemovedPlayerBackIn(t *testing.T) {
	directlyAndBehindPgBouncer(t, func(t *testing.T, d *deployment) {
		s, alex, standby := d.withLaggingStandby()
		d.moveTo(standby)
		for range 20 { // more than there are broken connections
			atGate(s, alex).Is(503)
		}
		d.moveTo(d.primary)
		PastOutage(t, func() Reply { return atGate(s, alex) }).Is(403)
	})
}

func TestAStandbyAnswersNothingWhileThePollIsStillOnThePrimary(t *testing.T) {
	d := newDeployment(t)
	s, alex, standby := d.withLaggingStandby()
	d.cable.LeadTo(t, standby.DSN)
	d.primary.Exec(`SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
		WHERE backend_type = 'client backend' AND query NOT LIKE '%change_counter n%'`)
	for range 20 {
		atGate(s, alex).Is(503)
		s.Bearer(alex).Get(SelfPath).Is(503)
		s.Bearer("a key that the standby may not know yet").Get(FollowPath).Is(503)
		s.Get("/readyz").Is(503)
	}
	d.cable.LeadTo(t, d.primary.DSN)
	PastOutage(t, func() Reply { return atGate(s, alex) }).Is(403)
}

func TestAStartOnAStandbyNamesTheCause(t *testing.T) {
	d := newDeployment(t)
	d.Start().Stop()
	d.DSN = d.primary.Standby().DSN
	Says(t, d.RefusalToStart(), "IRONDOOR_DATABASE", "standby", "point it at the primary")

	// A command may read one, and a backup is best taken there.
	d.Run("keys", "list")
	d.Run("copy", t.TempDir()+"/copy.db")
	out, err := d.Command("player", "ban", d.UUID("Alex")).CombinedOutput()
	if err == nil || !Mentions(string(out), "standby") {
		t.Errorf("the ban ended with %v and said:\n%s", err, out)
	}
}
