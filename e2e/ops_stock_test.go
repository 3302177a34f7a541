package e2e

import (
	"database/sql"
	"testing"
	"time"

	"irondoor/internal/account"
	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// This file fills a database with rows of every kind, and checks them later.

// stock is what players and services hold of a deployment.
type stock struct {
	Time                                   time.Time
	PublicURL, Secret                      string
	Player, Dash, Service, Ended, Banned   string
	ClientSecret, Code, GameCode, DeviceID string
	OAuth                                  tokenSet
	Join                                   challenge
	SpentJoin                              proof
}

func sealedUnder(secret string) func(*config.Settings) {
	return func(s *config.Settings) { s.Secret = secret }
}

func openStore(t *testing.T, dsn string) *store.DB {
	t.Helper()
	db, err := store.Open(t.Context(), dsn)
	check(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func plainSQL(t *testing.T, dsn string) *sql.DB {
	driver := "sqlite"
	if store.IsPostgres(dsn) {
		driver = "pgx"
	}
	db, err := sql.Open(driver, dsn)
	check(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func rowsByTable(t *testing.T, dsn string) map[string]int {
	db, counts := plainSQL(t, dsn), map[string]int{}
	for _, table := range store.Tables() {
		var n int
		check(t, db.QueryRow(`SELECT COUNT(*) FROM `+table).Scan(&n))
		counts[table] = n
	}
	return counts
}

func noTableIsEmpty(t *testing.T, dsn string) {
	t.Helper()
	for table, n := range rowsByTable(t, dsn) {
		if n == 0 {
			t.Errorf("%s has no rows", table)
		}
	}
}

// stockUp leaves the server stopped.
func (w *world) stockUp(secret string) stock {
	s := w.start(withMicrosoft, withGame, sealedUnder(secret))
	steve, alex := s.member(w, "Steve"), s.member(w, "Alex")
	p, listed := s.party(w, steve, "map", false), draftOf("wiki")
	listed.Access, listed.AllowedPlayers = "listed", []string{w.uuid("Alex")}
	steve.register(listed)
	st := stock{
		Time: w.clock.now().UTC(), PublicURL: w.publicURL, Secret: secret,
		Dash: alex.cookie(dashCookie), Service: alex.serviceToken("wiki"), Ended: s.login("Alex"), Banned: s.login("Zuri"),
		ClientSecret: p.secret, OAuth: p.tokens(alex), Code: p.code(alex), DeviceID: p.approvedDevice(alex).Code,
		GameCode: s.gameCode("Kai"), Join: s.join(joinRequest{}), SpentJoin: s.prove("Steve"),
	}
	st.Player = s.redeem(st.SpentJoin)
	s.logout(st.Ended).is(204)
	s.stop()
	desk := account.Accounts{DB: openStore(w.t, w.dsn), Now: w.clock.now}
	check(w.t, desk.Ban(w.t.Context(), identity.Shell(), identity.UUID(w.uuid("Zuri")), "griefing: ünïcode ✓"))
	noTableIsEmpty(w.t, w.dsn)
	return st
}

// worksOn starts a server on dsn at the stock's time, and uses all of the stock.
func (st stock) worksOn(t *testing.T, dsn string) {
	w := worldOn(t, dsn)
	w.clock.start, w.publicURL = st.Time, st.PublicURL
	s := w.start(withGame, sealedUnder(st.Secret))
	equal(t, "the player", s.self(st.Player).Name, "Steve")
	equal(t, "the logins in the history", len(s.history(st.Player, "")), 1)
	s.bearer(st.Dash).get(grantsPath).ok()
	s.checkFor("wiki", st.Service).ok()
	s.checkToken(st.Ended).is(401)
	s.checkToken(st.Banned).is(401)
	s.verify(s.prove("Zuri")).refused(403, "player_banned")
	s.verify(st.SpentJoin).refused(401, "join_used")
	s.redeem(s.answer("Alex", st.Join))
	s.visitor(w).signInByCode(st.GameCode)
	s.bearer(st.Dash).serviceToken("wiki")

	p := party{s.client, st.PublicURL, "map", st.ClientSecret}
	equal(t, "the access token's being active", p.active(st.OAuth.Access), true)
	equal(t, "the ID token's subject", p.idClaims(st.OAuth).Subject, w.uuid("Alex"))
	p.refresh(st.OAuth.Refresh).tokens()
	p.trade(st.Code).tokens()
	p.poll(deviceStart{Code: st.DeviceID}).tokens()
}
