package e2e

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"irondoor/internal/store"
)

// selectAll returns a query's rows as text.
func selectAll(t *testing.T, db *sql.DB, query string) (all [][]string) {
	rows, err := db.Query(query)
	check(t, err)
	defer rows.Close()
	columns, err := rows.Columns()
	check(t, err)
	for rows.Next() {
		row, into := make([]string, len(columns)), make([]any, len(columns))
		for i := range row {
			into[i] = &row[i]
		}
		check(t, rows.Scan(into...))
		all = append(all, row)
	}
	check(t, rows.Err())
	return all
}

// tablesOf finds the tables from the schema, so that no new one is missed.
func tablesOf(t *testing.T, dsn string) []string {
	query := `SELECT name FROM sqlite_schema WHERE type = 'table'`
	if store.IsPostgres(dsn) {
		query = `SELECT tablename FROM pg_tables WHERE schemaname = current_schema()`
	}
	return slices.Concat(selectAll(t, plainSQL(t, dsn), query)...)
}

// tablesHolding names the tables in which any value holds text.
func (w *world) tablesHolding(text string) []string {
	db := plainSQL(w.t, w.dsn)
	return slices.DeleteFunc(tablesOf(w.t, w.dsn), func(table string) bool {
		return !mentions(fmt.Sprint(selectAll(w.t, db, `SELECT * FROM `+table)), text)
	})
}

func (w *world) filesHold(text string) bool {
	files, err := filepath.Glob(w.dsn + "*")
	check(w.t, err)
	for _, file := range files {
		if strings.HasSuffix(file, "-shm") { // closing it would drop this process's locks
			continue
		}
		content, err := os.ReadFile(file)
		check(w.t, err)
		if bytes.Contains(content, []byte(text)) {
			return true
		}
	}
	return false
}

func TestErasureLeavesNothingInAnyTable(t *testing.T) {
	const name, address, agent, site = "Herobrine", "203.0.113.77", "RareBrowser/7", "Secret Base Map"
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"), withGame, behindProxy)
		kai, id := s.member(w, "Kai"), w.uuid(name)
		p := s.party(w, kai, "map", false)
		device := s.from(address).with("User-Agent", agent)
		player := device.member(w, name)
		s.logout(device.login(name)).is(204)
		p.refresh(p.tokens(player).Refresh).tokens()
		p.code(player)
		p.approvedDevice(player)
		s.gameCode(name)
		own := draftOf("base")
		own.Name = site
		player.register(own)
		kai.serviceToken("base")
		player.patch("base", serviceDraft{Description: "All about " + site}).ok()
		kai.delete(servicesPath + "/base").is(204)
		sameSet(t, "the tables that know the player", w.tablesHolding(id),
			"players", "sessions", "tickets", "oauth_codes", "refresh_tokens", "grants", "slugs", "audit", "changes")

		player.delete(selfPath).is(204)
		for _, text := range []string{id, undashed(id), name, address, agent, site} {
			sameSet(t, "the tables that hold "+text, w.tablesHolding(text))
			if !store.IsPostgres(w.dsn) && w.filesHold(text) {
				t.Errorf("the database's files still hold %q", text)
			}
		}
		sameSet(t, "the tables that hold another's site", w.tablesHolding("Site map"), "services", "audit")
		if !store.IsPostgres(w.dsn) && !w.filesHold("Site map") {
			t.Error("the search of the files finds nothing at all")
		}
	})
}

func TestTheJanitorFinishesAnErasureThatAReaderHeldUp(t *testing.T) {
	w := newWorld(t)
	player := w.start(withMicrosoft).member(w, "Herobrine")
	reader, err := plainSQL(t, w.dsn).Begin()
	check(t, err)
	check(t, reader.QueryRow(`SELECT COUNT(*) FROM players`).Scan(new(int)))
	player.delete(selfPath).is(204)
	equal(t, "the name's being in the files while they are read", w.filesHold("Herobrine"), true)
	check(t, reader.Rollback())
	w.sweep()
	equal(t, "the name's being in the files", w.filesHold("Herobrine"), false)
}

func TestTheShellExportsAndErasesABannedPlayer(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, id := w.start(), w.uuid("Alex")
		s.login("Alex")
		w.run("player", "ban", id)
		out, err := w.command("player", "export", undashed(id)).Output()
		check(t, err)
		exactFields(t, out, "exportedAt", "player", "sessions", "grants", "services", "audit")
		var data export
		check(t, json.Unmarshal(out, &data))
		equal(t, "the export", fmt.Sprint(data.Player.Name, len(data.Sessions)), "Alex1")

		w.run("player", "erase", id)
		sameSet(t, "the tables that know the player", w.tablesHolding(id), "bans", "audit")
		s.verify(s.prove("Alex")).refused(403, "player_banned")
		for _, command := range []string{"export", "erase"} {
			out, err := w.command("player", command, w.uuid("Nobody")).CombinedOutput()
			if err == nil || !mentions(string(out), "has not signed in") {
				t.Errorf("player %s of an unknown UUID gave %v: %s", command, err, out)
			}
		}
	})
}
