package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestHistoryDescribesThePlayersOwnLogins(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start()
		s.login("Alex")
		s.logout(s.login("Steve")).is(204)
		w.clock.advance(1500 * time.Millisecond)
		const agent = `TotemMod/1.0 "<b>'; --`
		p := s.answer("Steve", s.join(joinRequest{Scopes: []string{"profile:read"}}))

		logins := s.history(s.with("User-Agent", agent).redeem(p), "")
		if len(logins) != 2 {
			t.Fatalf("the history is %+v, want Steve's two logins", logins)
		}
		got := logins[0]
		equal(t, "id", got.ID, claimsOf(t, p.JoinToken).ID)
		equal(t, "createdAt", got.CreatedAt, w.clock.now().UTC().Format("2006-01-02T15:04:05Z"))
		equal(t, "ip", got.IP, "127.0.0.1")
		equal(t, "userAgent", got.UserAgent, agent)
		equal(t, "profileName", got.ProfileName, "Steve")
		equal(t, "serverId", got.ServerID, p.ServerID)
		sameSet(t, "scopes", got.Scopes, "profile:read")
	})
}

// PostgreSQL refuses text that is not UTF-8, which a header may be.
func TestOddUserAgentsDoNotBreakALogin(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start()
		for _, agent := range []string{"Mod/\xff\xfe", "Mod/" + strings.Repeat("€", 10_000), "Mod/x" + strings.Repeat("€", 10_000)} {
			w.clock.advance(time.Second)
			stored := s.history(s.with("User-Agent", agent).login("Steve"), "")[0].UserAgent
			if !strings.HasPrefix(stored, "Mod/") || len(stored) > 4096 {
				t.Errorf("the stored user agent has %d bytes and starts with %.20q", len(stored), stored)
			}
		}
	})
}

func TestHistoryLimit(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start()
		var token string
		var serverIDs []string
		for range 101 {
			w.clock.advance(6 * time.Second) // within Mojang's limit on joins
			p := s.prove("Steve")
			token, serverIDs = s.redeem(p), append(serverIDs, p.ServerID)
		}
		for query, want := range map[string]int{"": 20, "?limit=1": 1, "?limit=100": 100, "?limit=101": 100, "?limit=5000000000": 100} {
			logins := s.history(token, query)
			equal(t, "the length with "+query, len(logins), want)
			for i, login := range logins {
				equal(t, fmt.Sprint("item ", i), login.ServerID, serverIDs[100-i])
			}
		}
		for _, limit := range []string{"0", "-1", "1.5", "ten", "1e2"} {
			s.bearer(token).get(historyPath+"?limit="+limit).refused(400, "invalid_request", "limit")
		}
	})
}
