package mod

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

func TestHistoryDescribesThePlayersOwnLogins(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start()
		s.Login("Alex")
		s.Logout(s.Login("Steve")).Is(204)
		w.Clock.Advance(1500 * time.Millisecond)
		const agent = `TotemMod/1.0 "<b>'; --`
		p := s.Answer("Steve", s.Join(JoinRequest{Scopes: []string{"profile:read"}}))

		logins := s.History(s.With("User-Agent", agent).Redeem(p), "")
		if len(logins) != 2 {
			t.Fatalf("the history is %+v, want Steve's two logins", logins)
		}
		got := logins[0]
		Equal(t, "id", got.ID, ClaimsOf(t, p.JoinToken).ID)
		Equal(t, "createdAt", got.CreatedAt, w.Clock.Now().UTC().Format("2006-01-02T15:04:05Z"))
		Equal(t, "ip", got.IP, "127.0.0.1")
		Equal(t, "userAgent", got.UserAgent, agent)
		Equal(t, "profileName", got.ProfileName, "Steve")
		Equal(t, "serverId", got.ServerID, p.ServerID)
		SameSet(t, "scopes", got.Scopes, "profile:read")
	})
}

// PostgreSQL refuses text that is not UTF-8, which a header may be.
func TestOddUserAgentsDoNotBreakALogin(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start()
		for _, agent := range []string{"Mod/\xff\xfe", "Mod/" + strings.Repeat("€", 10_000), "Mod/x" + strings.Repeat("€", 10_000)} {
			w.Clock.Advance(time.Second)
			stored := s.History(s.With("User-Agent", agent).Login("Steve"), "")[0].UserAgent
			if !strings.HasPrefix(stored, "Mod/") || len(stored) > 4096 {
				t.Errorf("the stored user agent has %d bytes and starts with %.20q", len(stored), stored)
			}
		}
	})
}

func TestHistoryLimit(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start()
		var token string
		var serverIDs []string
		for range 101 {
			w.Clock.Advance(6 * time.Second) // within Mojang's limit on joins
			p := s.Prove("Steve")
			token, serverIDs = s.Redeem(p), append(serverIDs, p.ServerID)
		}
		for query, want := range map[string]int{"": 20, "?limit=1": 1, "?limit=100": 100, "?limit=101": 100, "?limit=5000000000": 100} {
			logins := s.History(token, query)
			Equal(t, "the length with "+query, len(logins), want)
			for i, login := range logins {
				Equal(t, fmt.Sprint("item ", i), login.ServerID, serverIDs[100-i])
			}
		}
		for _, limit := range []string{"0", "-1", "1.5", "ten", "1e2"} {
			s.Bearer(token).Get(HistoryPath+"?limit="+limit).Refused(400, "invalid_request", "limit")
		}
	})
}
