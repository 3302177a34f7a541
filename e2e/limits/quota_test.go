package limits

import (
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

func TestOnePlayerCannotPileUpSessions(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, p, alex := OAuthWorld(w)
		w.Run("service", "add", "own", "--name", "Own", "--redirect", SiteBack, "--permission", "profile:read")
		mod, code := s.Bearer(s.Login("Alex")), p.Code(alex)
		w.Exec(`UPDATE players SET mod_sessions = 999 WHERE name = 'Alex'`)
		mod.ServiceToken("own")
		mod.AskServiceToken("own").Refused(429, "too_many_sessions", "midnight")
		s.Verify(s.Prove("Alex")).Refused(429, "too_many_sessions")
		mod.Get(CheckPath).Ok()
		s.Login("Steve")

		// Browsers are counted apart, so the mod has not locked its player out.
		alex.ServiceToken("own")
		w.Exec(`UPDATE players SET browser_sessions = 2000 WHERE name = 'Alex'`) // past every service's reserve
		alex.AskServiceToken("own").Refused(429, "too_many_sessions")
		p.Trade(code).Is(429)

		w.Clock.Advance(Day)
		mod.ServiceToken("own")
		alex.ServiceToken("own")
		Equal(t, "the new day's count", w.Number(`SELECT mod_sessions + browser_sessions FROM players WHERE name = 'Alex'`), 2)
	})
}

func TestAPlayerWithManyStoredSessionsGetsFewMore(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	w.PileUp(s.Login("Alex"), 10_000)
	s.Login("Steve")
	w.Exec(`UPDATE players SET mod_sessions = 99`)
	s.Login("Alex")
	for range 2 {
		s.Verify(s.Prove("Alex")).Refused(429, "too_many_sessions")
		s.Login("Steve")
	}
}

func TestVeryManySessionsAreExportedEndedAndErased(t *testing.T) {
	const pile = 2300 // more than two batches, all of the same millisecond
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		steve, alex, id := s.Member(w, "Steve"), s.Member(w, "Alex"), w.UUID("Alex")
		steve.Register(DraftOf("map"))
		steve.Register(DraftOf("wiki"))
		others, wiki := steve.ServiceToken("map"), alex.ServiceToken("wiki")
		w.PileUp(alex.ServiceToken("map"), pile)
		live := func() int { return w.Number(`SELECT COUNT(*) FROM sessions WHERE player_id = $1 AND NOT ended`, id) }

		seen := map[string]bool{}
		for _, session := range s.Export(alex.Cookie(DashCookie)).Sessions {
			seen[session.ID] = true
		}
		Equal(t, "the number of exported sessions", len(seen), pile+3)

		for _, step := range []struct {
			end  func()
			left int
		}{
			{func() { alex.Delete(GrantsPath + "/map").Is(204); s.CheckFor("wiki", wiki).Ok() }, 2},
			{func() { steve.Delete(ServicesPath + "/wiki").Is(204) }, 1},
			{func() { w.Run("player", "ban", id) }, 0},
		} {
			step.end()
			Equal(t, "the number of live sessions", live(), step.left)
			s.CheckFor("map", others).Ok()
			// The pile comes back to life at the other service, for the next step.
			w.Exec(`UPDATE sessions SET ended = FALSE, expires_at = expires_at + 60000,
				service_id = COALESCE((SELECT id FROM services WHERE slug = 'wiki'), '') WHERE player_id = $1 AND service_slug = 'map'`, id)
		}
		w.Run("player", "erase", id)
		Equal(t, "the number of stored sessions", w.Number(`SELECT COUNT(*) FROM sessions WHERE player_id = $1`, id), 0)
		s.CheckFor("map", others).Ok()
	})
}

func TestEndingNothingWritesNothing(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, _, alex := OAuthWorld(w)
		steves := s.Login("Steve")
		changes := w.Number(`SELECT seq FROM change_counter`)
		alex.Delete(SessionsPath+"/nope").Refused(404, "not_found")
		alex.Delete(SessionsPath+"/"+ClaimsOf(t, steves).SessionID).Refused(404, "not_found")
		alex.Delete(GrantsPath+"/map").Refused(404, "not_found")
		Equal(t, "the number of changes", w.Number(`SELECT seq FROM change_counter`), changes)
		s.CheckToken(steves).Ok()
	})
}

func TestRefreshesAreLimitedAndLeaveNoRows(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		_, p, alex := OAuthWorld(w)
		first, other := p.Tokens(alex, "scope", "offline_access"), p.Tokens(alex)
		second := p.Refresh(first.Refresh).Tokens()
		last := second
		for range 99 {
			last = p.Refresh(last.Refresh).Tokens()
		}
		p.Refresh(last.Refresh).Is(429).HasHeader("Retry-After", "600")
		other = p.Refresh(other.Refresh).Tokens()

		w.Clock.Advance(11 * time.Minute)
		w.Sweep()
		Equal(t, "the number of stored refresh tokens", RowsByTable(t, w.DSN)["refresh_tokens"], 2)
		last = p.Refresh(last.Refresh).Tokens()

		// Its row is gone, and its reuse still ends the session.
		p.Refresh(second.Refresh).Fault(400, "invalid_grant", "used already")
		Equal(t, "the session's being active", p.Active(last.Access), false)
		Equal(t, "the other session's being active", p.Active(other.Access), true)
	})
}

func TestUnusedCodesAreLimited(t *testing.T) {
	w := NewWorld(t)
	_, p, alex := OAuthWorld(w)
	p.Code(alex)
	w.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 499)
		INSERT INTO oauth_codes SELECT id || i, flow, state, service_id, scopes, redirect, nonce, challenge, user_code,
			player_id, sign_in_id, session_id, polled_at, expires_at, ip, user_agent FROM oauth_codes, n`)
	alex.Get(p.Link())
	Equal(t, "the number of codes", RowsByTable(t, w.DSN)["oauth_codes"], 500)
	w.Clock.Advance(3 * time.Minute)
	p.Trade(p.Code(alex)).Tokens()
}

func TestADeletedSlugIsKeptOnlyIfOthersUsedIt(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"))
		steve, alex, kai := s.Member(w, "Steve"), s.Member(w, "Alex"), s.Member(w, "Kai")
		for _, slug := range []string{"unused", "wiki", "map"} {
			p := s.Party(w, steve, slug, false)
			p.Tokens(steve)
			if slug != "unused" {
				p.Tokens(alex)
			}
			steve.Delete(ServicesPath + "/" + slug).Is(204)
		}
		Equal(t, "the number of kept slugs", RowsByTable(t, w.DSN)["slugs"], 2)
		alex.Register(DraftOf("unused"))
		PostJSON(alex, ServicesPath, DraftOf("wiki")).Refused(409, "slug_taken")
		PostJSON(kai, ServicesPath, DraftOf("unused")).Refused(409, "slug_taken")

		w.Run("service", "add", "wiki", "--name", "Wiki", "--redirect", SiteBack)
		kai.Register(DraftOf("map"))
		kai.Delete(ServicesPath + "/map").Is(204)
		PostJSON(alex, ServicesPath, DraftOf("map")).Refused(409, "slug_taken")
	})
}
