//go:build unix

package faults

import (
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/group"
)

// signIn is a player's token and their cookie at the map, which every replica remembers.
type signIn struct {
	token, cookie string
	replicas      []*Replica
}

func (d *deployment) signIn(name string, replicas ...*Replica) signIn {
	browser := replicas[0].Visitor(d.World).SignIn(name)
	in := signIn{browser.Exchange().AccessToken, browser.SiteCookie("map"), replicas}
	for _, s := range replicas {
		s.CheckToken(in.token).Ok()
		atGate(s, in.token).Ok()
		s.AskGate("map", "/", in.cookie).Ok()
	}
	return in
}

func (in signIn) awaitStatus(t *testing.T, status int) {
	t.Helper()
	for _, s := range in.replicas {
		awaitStatus(t, "the token", status, func() Reply { return s.CheckToken(in.token) })
		awaitStatus(t, "the token at the gate", status, func() Reply { return atGate(s, in.token) })
		awaitStatus(t, "the gate's cookie", status, func() Reply { return s.AskGate("map", "/", in.cookie) })
	}
}

// startTwo returns once both have the map, and have heard of every change.
func (d *deployment) startTwo(friends ...string) (a, b *Replica) {
	d.addMap(friends...)
	return d.Start(d.plug, WithMicrosoft), d.Start(d.plug, WithMicrosoft)
}

func TestSignInsThatAFailoverLostEndOnEveryReplica(t *testing.T) {
	directlyAndBehindPgBouncer(t, func(t *testing.T, d *deployment) {
		a, b := d.startTwo("Steve", "Alex", "Kai")
		kept := d.signIn("Steve", a, b)
		standby := d.primary.Standby()
		changes := d.Number(`SELECT seq FROM change_counter`)
		leaving, idle := d.signIn("Alex", a, b), d.signIn("Kai", a, b)
		Equal(t, "the number of changes after the sign-ins", d.Number(`SELECT seq FROM change_counter`), changes)

		d.failOver(standby)
		PastOutage(t, func() Reply { return a.Logout(leaving.token) })
		PastOutage(t, func() Reply { return a.CheckToken(leaving.token) }).Is(401)
		leaving.awaitStatus(t, 401)
		idle.awaitStatus(t, 401)
		kept.awaitStatus(t, 200)
	})
}

func TestSignInsThatACrashLostEnd(t *testing.T) {
	d := newDeployment(t)
	d.primary.Exec(`ALTER DATABASE postgres SET synchronous_commit = off`)
	a, b := d.startTwo("Steve", "Alex")
	kept := d.signIn("Steve", a, b)
	crash := d.primary.StallLog()
	lost := d.signIn("Alex", a, b)
	crash()
	stored := d.Number(`SELECT COUNT(*) FROM sessions WHERE player_id = $1`, d.UUID("Alex"))
	Equal(t, "the number of Alex's sessions", stored, 0)
	lost.awaitStatus(t, 401)
	kept.awaitStatus(t, 200)
}

func TestSignInsThatVanishedDuringAnOutageEnd(t *testing.T) {
	d := newDeployment(t)
	a, b := d.startTwo("Alex")
	lost := d.signIn("Alex", a, b)
	d.cable.Set(Reset)
	for _, s := range lost.replicas {
		Eventually(t, "the outage is noticed", func() bool { return s.Log.Count("cannot follow the database") > 0 })
	}
	d.Exec(`DELETE FROM sessions`)
	d.cable.Set(Intact)
	lost.awaitStatus(t, 401)
}

// Nobody stops the former primary, and the poll's connection to it stays open.
func TestAReplicaLeavesAFormerPrimaryOnceItHasMetTheNewOne(t *testing.T) {
	d := newDeployment(t)
	s := d.Start(d.plug)
	steve := s.Login("Steve")
	standby := d.primary.Standby()
	standby.Promote()
	d.cable.LeadTo(t, standby.DSN)
	d.primary.Exec(`SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
		WHERE backend_type = 'client backend' AND query NOT LIKE '%change_counter n%'`)
	d.DSN = standby.DSN
	PastOutage(t, func() Reply { return s.Get("/readyz") }).Ok()
	Eventually(t, "no connection to the former primary is left", func() bool {
		const others = `SELECT 1 FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()`
		db := PlainSQL(t, d.primary.DSN)
		defer db.Close()
		return len(SelectAll(t, db, others)) == 0
	})
	PastOutage(t, func() Reply { return s.CheckToken(steve) }).Ok()
	d.Run("player", "ban", d.UUID("Steve"))
	s.AwaitRefusal(steve)
}

// loseGameBan fails over to a standby that lacks Alex's ban, and waits until it counts again.
func (d *deployment) loseGameBan(s *Replica, game GameServer) {
	t := d.T
	d.AddSite("map", "https://map.example", "", "members")
	alex := s.Login("Alex")
	awaitStatus(t, "the member", 200, func() Reply { return atGate(s, alex) })
	standby := d.primary.Standby()
	standby.Promote() // beforehand, so that the reader meets no outage, after which it would send anyway
	game.Write(group.Bans, d.Bans("forever", "Alex"))
	awaitStatus(t, "the banned player", 403, func() Reply { return atGate(s, alex) })
	banned := time.Now()

	d.moveTo(standby)
	d.DSN = standby.DSN
	db := PlainSQL(t, d.DSN)
	Eventually(t, "the ban is stored again", func() bool {
		return len(SelectAll(t, db, `SELECT 1 FROM group_members WHERE list = 'banned'`)) == 1
	})
	awaitStatus(t, "the banned player", 403, func() Reply { return atGate(s, alex) })
	// This measures no speed. It tells the answer to a loss from the report that is sent every 30 s.
	if time.Since(banned) > 25*time.Second {
		t.Error("the ban came back only with the reader's regular report")
	}
}

func TestAGameBanThatAFailoverLostCountsAgain(t *testing.T) {
	directlyAndBehindPgBouncer(t, func(_ *testing.T, d *deployment) {
		game := d.NewGame("Alex")
		d.loseGameBan(d.Start(d.plug, game.Followed), game)
	})
}

func TestAGameBanFromAnotherMachineThatAFailoverLostCountsAgain(t *testing.T) {
	d := newDeployment(t)
	game, s := d.NewGame("Alex"), d.Start(d.plug)
	follow := d.Command("follow", game.Folder, "--server", s.URL)
	follow.Env = append(follow.Env, "IRONDOOR_FOLLOW_KEY="+d.FollowKey(""))
	follow.Stderr = NewOutput(t, "follow")
	Check(t, follow.Start())
	t.Cleanup(func() {
		_ = follow.Process.Kill()
		_ = follow.Wait()
	})
	d.loseGameBan(s, game)
}

// Others may raise the version again before a reader asks, so that alone does not show a loss.
func TestReadersAreToldOfAFailover(t *testing.T) {
	d := newDeployment(t)
	a, b, key := d.Start(d.plug), d.Start(d.plug), d.FollowKey("")
	history := func(s *Replica) string {
		return Decode[group.State](PastOutage(t, func() Reply { return s.Bearer(key).Get(FollowPath) }).Ok()).History
	}
	before := history(a)
	Equal(t, "the history at the other replica", history(b), before)
	d.failOver(d.primary.Standby())
	Eventually(t, "both replicas tell of one new history", func() bool {
		return history(a) != before && history(a) == history(b)
	})
}
