package gate

import (
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/store/storetest"
)

// A lock on the table keeps every read in progress, as a flood does with a slow database.
func TestMadeUpCookiesKeepNoMemberOut(t *testing.T) {
	t.Parallel()
	w := WorldOn(t, storetest.Postgres(t))
	sc := newScene(w, asProxy, true, BehindProxy)
	steve := sc.member("Steve").From("203.0.113.6") // whose cookie the gate has not seen yet
	db := PlainSQL(t, w.DSN)
	lock, err := db.Begin()
	Check(t, err)
	defer func() { _ = lock.Rollback() }() // it is over by then, unless the test has failed
	_, err = lock.Exec(`LOCK TABLE sessions`)
	Check(t, err)

	const sent, inProgress = 1030, 1024
	flood := sc.s.AnswersTo(sent, "GET / HTTP/1.1\r\nHost: map.example.test\r\nX-Forwarded-For: 203.0.113.5\r\n"+
		"Cookie: __Host-irondoor_site_map="+identity.NewSecret()+"\r\n\r\n")
	statuses := map[int]int{<-flood: 1}
	answer := make(chan Reply, 1)
	go func() { answer <- steve.Get("/") }()
	var reading int
	Eventually(t, "Steve's cookie is read beside the stranger's four", func() bool {
		Check(t, db.QueryRow(`SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database()
			AND wait_event_type = 'Lock' AND query LIKE 'SELECT%FROM sessions%'`).Scan(&reading))
		return reading > 4 || len(answer) > 0
	})
	Check(t, lock.Rollback())
	sc.passes(<-answer, "Steve", asMember)
	Equal(t, "whether the stranger took all of the database's 16 connections", reading >= 16, false)

	// A member at the stranger's own address would have waited, and not been turned away.
	for range sent - 1 {
		statuses[<-flood]++
	}
	Equal(t, "whether more were refused than the address may send", statuses[429] > sent-inProgress, false)
}

// Otherwise one member, from a few addresses, could take all the places that the server has.
func TestAMembersLargeRequestsCountByTheirSize(t *testing.T) {
	sc := proxyScene(t)
	const weight = 7
	hung := sc.s.AnswersTo(256/weight+1, "GET /hang HTTP/1.1\r\nHost: map.example.test\r\nAuthorization: Bearer "+sc.s.Login("Steve")+
		"\r\nX-Long: "+strings.Repeat("x", 54_000)+"\r\n\r\n")
	Equal(t, "the answer to one request too many", <-hung, 429)
	Eventually(t, "the others hang", func() bool { return sc.site.hanging.Load() == 256/weight })
}

func TestACrowdedAddressWaitsForItsRefusals(t *testing.T) {
	sc := proxyScene(t)
	sc.s.AnswersTo(128, "GET /hang HTTP/1.1\r\nHost: map.example.test\r\nAuthorization: Bearer "+sc.s.Login("Steve")+"\r\n\r\n")
	Eventually(t, "they hang", func() bool { return sc.site.hanging.Load() == 128 })
	for name, refused := range map[string]func() Reply{
		"the token check": func() Reply { return sc.s.CheckToken("made-up") },
		"the gate":        func() Reply { return sc.stranger().Bearer("made-up").Get("/") },
	} {
		began := time.Now()
		refused().Is(401)
		Equal(t, "whether "+name+" waited", time.Since(began) >= 500*time.Millisecond, true)
	}
}
