//go:build unix

package access

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/group"
	"irondoor/internal/store/storetest"
)

var longRun = flag.Duration("long", 0, "for how long to start runs with every act, fresh seeds and no margin of time")

const leastRuns = 3 // of a long run

func TestFailoversAgreeWithTheModel(t *testing.T) {
	t.Parallel()
	switch {
	case *givenSeed != 0:
		playWithFailovers(t, *givenSeed)
	case *longRun == 0:
		playWithFailovers(t, 1)
	default:
		began := time.Now()
		for runs := 0; !t.Failed() && (runs < leastRuns || time.Since(began) < *longRun); runs++ {
			playWithFailovers(t, 1+rand.Uint64N(1e9))
		}
	}
}

func playWithFailovers(t *testing.T, seed uint64) {
	p := plan{seed: seed, replicas: 2, margin: ciMargin, command: commandFor(t.Name(), seed)}
	t.Run(fmt.Sprint("seed-", seed), func(t *testing.T) {
		c := &cluster{primary: storetest.NewCluster(t)}
		w := WorldOn(t, c.primary.DSN)
		c.cable = NewCable(w)
		p.database = settings{c.cable.Plug}
		acts := []act{{1, c.lagBehindRemoval}, {1, c.loseSignIns}, {1, c.loseGameBan}}
		if *longRun != 0 {
			p.margin, p.command = 0, p.command+" -long 1s"
			more := []act{{2, c.lagBehindAnything}, {1, c.loseAnything}, {1, c.loseAnythingInOutage}}
			acts = slices.Concat(acts, more, everydayActs)
		}
		startRun(w, p).play(acts)
	})
}

// cluster is the PostgreSQL behind the replicas' one address.
type cluster struct {
	primary *storetest.Cluster
	cable   *Cable
}

func (c *cluster) lagBehindRemoval(r *run) {
	everyoneComes(r)
	c.lag(r, func() {
		r.editSite(pick(r, slugs), ServiceDraft{DeniedGroups: []string{pick(r, []string{"members", "builders"})}})
		logOutToken(r)
	})
}

// loseSignIns loses only writes that no replica had to be told of.
func (c *cluster) loseSignIns(r *run) {
	player := pick(r, players)
	r.signOutAt(player)
	c.failOver(r, func() {
		r.atReplica(player+" signs in and enters", func(at *Replica) { r.come(at, player) })
	})
}

func (c *cluster) loseGameBan(r *run) {
	r.editFile(group.Bans, nil)
	everyoneComes(r)
	c.failOver(r, func() { r.editFile(group.Bans, []entry{{player: pick(r, players)}}) })
}

func (c *cluster) lagBehindAnything(r *run) { c.lag(r, func() { someActs(r) }) }

func (c *cluster) loseAnything(r *run) { c.failOver(r, func() { someActs(r) }) }

func (c *cluster) loseAnythingInOutage(r *run) {
	c.failOver(r, func() {
		someActs(r)
		r.note("the primary crashes, and a second passes")
		c.primary.Crash()
		time.Sleep(time.Second)
	})
}

// someActs leaves out the clock's jumps. After a failover, a ban could then expire in the old
// files before the new ones are read, or not, and either would be right.
func someActs(r *run) {
	for range 1 + r.dice.IntN(3) {
		pick(r, []func(*run){
			editWhitelist, editOps, editBans, breakFile, editGroup, editAllowedGroups, editDeniedGroups, editOwnList,
			editAccess, disableAndEnable, banAndUnban, everyoneComes, signInAgain, signOut, logOutToken, restart,
		})(r)
	}
}

// lag leads the address for a moment to a standby that has missed some acts. A replica may
// then say that it cannot tell, but may never answer from the standby.
func (c *cluster) lag(r *run, missed func()) {
	r.note("a standby is copied")
	standby := c.primary.Standby()
	defer standby.Stop()
	missed()
	r.inShell("the address leads to the standby for a second", func() {
		r.hangUp() // an outage may cut any stream
		c.leadTo(r, standby)
		for began := time.Now(); time.Since(began) < time.Second; {
			_ = r.compareOrUnavailable() // a 503 is right here
		}
		c.leadTo(r, c.primary)
		r.awaitRecovery()
	})
}

// failOver promotes a standby that has missed some acts. The model goes back to the copy, except
// for the clock and those of the game's files that can be read.
func (c *cluster) failOver(r *run, lost func()) {
	r.note("a standby is copied")
	standby := c.primary.Standby()
	copied, credentials := r.model.clone(), slices.Clone(r.credentials)
	lost()
	r.note("the standby is promoted")
	defer c.primary.Crash()
	c.primary, r.DSN = standby, standby.DSN
	r.Exec(`SELECT pg_promote()`)
	r.shell = newShell(r.World)
	c.leadTo(r, standby)

	r.goBackTo(copied, credentials)
	r.within(forRecovery, r.areReady)
	r.within(forFiles, r.filesCount)
	r.within(forStreams, r.streamsAreCut)
	r.hangUp() // the outage may have cut the others too
	r.awaitRecovery()
	r.compareAllBut(none)
}

func (c *cluster) leadTo(r *run, server *storetest.Cluster) {
	c.cable.LeadTo(r.T, server.DSN)
	c.cable.Set(Reset)
	c.cable.Set(Intact)
}

// areReady asks as a load balancer does. That uses up the broken connections, so that the readers of
// the game's files may meet no error, after which they would send the files anyway.
func (r *run) areReady() error {
	for n, server := range r.servers {
		if !isReady(r.client.At(server.URL)) {
			return fmt.Errorf("replica %d is not ready", n)
		}
	}
	return nil
}

func isReady(at Client) bool {
	const mostConnections = 20 // of a replica to its database
	for range mostConnections {
		if at.Get("/readyz").Status == http.StatusOK {
			return true
		}
	}
	return false
}

func (m model) clone() model {
	return model{
		now: m.now, files: maps.Clone(m.files), handKept: maps.Clone(m.handKept),
		banned: maps.Clone(m.banned), sites: maps.Clone(m.sites), sessions: maps.Clone(m.sessions),
	}
}

// goBackTo keeps the credentials of the lost sessions, which must now be refused. Of the others
// it takes the copy's, since a refresh token's successors are lost too.
func (r *run) goBackTo(copied model, credentials []credential) {
	copied.now = r.model.now
	for file, entries := range r.model.files {
		if !r.broken[file] {
			copied.files[file] = entries
		}
	}
	r.model = copied
	r.model.endSessions()
	newestCopied := credentials[len(credentials)-1].session
	lost := slices.DeleteFunc(r.credentials, func(c credential) bool { return c.session <= newestCopied })
	r.credentials = append(credentials, lost...)
}

// awaitRecovery returns once the replicas have said nothing but the model's answers for a while,
// since each of a pool's broken connections can still fail one request.
func (r *run) awaitRecovery() {
	r.advance(betweenReplicas)
	r.within(forRecovery, r.compareOrUnavailable)
	time.Sleep(time.Second) // a connection that has been idle for so long is tested before it is used
}

// compareOrUnavailable fails the run for a wrong answer, but returns an error for a 503.
func (r *run) compareOrUnavailable() error {
	var unavailable error
	for n := range r.servers {
		for _, try := range r.attempts(n) {
			got, want := try.ask(r), try.want(r)
			switch {
			case got.status == http.StatusServiceUnavailable:
				unavailable = errors.New(try.String() + " is still unavailable")
			case got != want:
				r.T.Fatalf("%v: got %v, want %v or 503", try, got, want)
			}
		}
	}
	return unavailable
}
