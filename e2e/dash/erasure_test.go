package dash

import (
	"encoding/json"
	"fmt"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/store"
)

func TestErasureLeavesNothingInAnyTable(t *testing.T) {
	const name, address, agent, site = "Herobrine", "203.0.113.77", "RareBrowser/7", "Secret Base Map"
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"), WithGame, BehindProxy)
		kai, id := s.Member(w, "Kai"), w.UUID(name)
		p := s.Party(w, kai, "map", false)
		device := s.From(address).With("User-Agent", agent)
		player := device.Member(w, name)
		s.Logout(device.Login(name)).Is(204)
		p.Refresh(p.Tokens(player).Refresh).Tokens()
		p.Code(player)
		p.ApprovedDevice(player)
		s.GameCode(name)
		own := DraftOf("base")
		own.Name = site
		player.Register(own)
		kai.ServiceToken("base")
		player.Patch("base", ServiceDraft{Description: "All about " + site}).Ok()
		kai.Delete(ServicesPath + "/base").Is(204)
		SameSet(t, "the tables that know the player", w.TablesHolding(id),
			"players", "sessions", "tickets", "oauth_codes", "refresh_tokens", "grants", "slugs", "audit", "changes")

		player.Delete(SelfPath).Is(204)
		for _, text := range []string{id, Undashed(id), name, address, agent, site} {
			SameSet(t, "the tables that hold "+text, w.TablesHolding(text))
			if !store.IsPostgres(w.DSN) && w.FilesHold(text) {
				t.Errorf("the database's files still hold %q", text)
			}
		}
		SameSet(t, "the tables that hold another's site", w.TablesHolding("Site map"), "services", "audit")
		if !store.IsPostgres(w.DSN) && !w.FilesHold("Site map") {
			t.Error("the search of the files finds nothing at all")
		}
	})
}

func TestTheJanitorFinishesAnErasureThatAReaderHeldUp(t *testing.T) {
	w := NewWorld(t)
	player := w.Start(WithMicrosoft).Member(w, "Herobrine")
	reader, err := PlainSQL(t, w.DSN).Begin()
	Check(t, err)
	Check(t, reader.QueryRow(`SELECT COUNT(*) FROM players`).Scan(new(int)))
	player.Delete(SelfPath).Is(204)
	Equal(t, "the name's being in the files while they are read", w.FilesHold("Herobrine"), true)
	Check(t, reader.Rollback())
	w.Sweep()
	Equal(t, "the name's being in the files", w.FilesHold("Herobrine"), false)
}

func TestTheShellExportsAndErasesABannedPlayer(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, id := w.Start(), w.UUID("Alex")
		s.Login("Alex")
		w.Run("player", "ban", id)
		out, err := w.Command("player", "export", Undashed(id)).Output()
		Check(t, err)
		ExactFields(t, out, "exportedAt", "player", "sessions", "grants", "services", "groups", "audit")
		var data Export
		Check(t, json.Unmarshal(out, &data))
		Equal(t, "the export", fmt.Sprint(data.Player.Name, len(data.Sessions)), "Alex1")

		w.Run("player", "erase", id)
		SameSet(t, "the tables that know the player", w.TablesHolding(id), "bans", "audit")
		s.Verify(s.Prove("Alex")).Refused(403, "player_banned")
		for _, command := range []string{"export", "erase"} {
			out, err := w.Command("player", command, w.UUID("Nobody")).CombinedOutput()
			if err == nil || !Mentions(string(out), "has not signed in") {
				t.Errorf("player %s of an unknown UUID gave %v: %s", command, err, out)
			}
		}
	})
}
