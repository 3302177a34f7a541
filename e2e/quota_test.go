package e2e

import (
	"context"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// exec runs SQL on the world's database, to set up what would take long over HTTP.
func (w *world) exec(statement string, args ...any) {
	w.t.Helper()
	_, err := plainSQL(w.t, w.dsn).Exec(statement, args...)
	check(w.t, err)
}

// number returns what a query on the world's database counts.
func (w *world) number(query string, args ...any) (n int) {
	w.t.Helper()
	check(w.t, plainSQL(w.t, w.dsn).QueryRow(query, args...).Scan(&n))
	return n
}

// pileUp stores n copies of a token's session, as a release without limits could.
func (w *world) pileUp(token string, n int) {
	w.t.Helper()
	db := openStore(w.t, w.dsn)
	s, _, err := db.LiveSession(w.t.Context(), claimsOf(w.t, token).SessionID, w.clock.now())
	check(w.t, err)
	check(w.t, db.WriteMany(w.t.Context(), 1_000_000, func(ctx context.Context, tx *store.Tx) (err error) {
		for i := 0; i < n && err == nil; i++ {
			s.ID = identity.NewID()
			err = tx.InsertSession(ctx, s)
		}
		return err
	}))
}

func TestOnePlayerCannotPileUpSessions(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, p, alex := oauthWorld(w)
		w.run("service", "add", "own", "--name", "Own", "--redirect", siteBack, "--permission", "profile:read")
		mod, code := s.bearer(s.login("Alex")), p.code(alex)
		w.exec(`UPDATE players SET mod_sessions = 999 WHERE name = 'Alex'`)
		mod.serviceToken("own")
		mod.askServiceToken("own").refused(429, "too_many_sessions", "midnight")
		s.verify(s.prove("Alex")).refused(429, "too_many_sessions")
		mod.get(checkPath).ok()
		s.login("Steve")

		// Browsers are counted apart, so the mod has not locked its player out.
		alex.serviceToken("own")
		w.exec(`UPDATE players SET browser_sessions = 2000 WHERE name = 'Alex'`) // past every service's reserve
		alex.askServiceToken("own").refused(429, "too_many_sessions")
		p.trade(code).is(429)

		w.clock.advance(day)
		mod.serviceToken("own")
		alex.serviceToken("own")
		equal(t, "the new day's count", w.number(`SELECT mod_sessions + browser_sessions FROM players WHERE name = 'Alex'`), 2)
	})
}

func TestAPlayerWithManyStoredSessionsGetsFewMore(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	w.pileUp(s.login("Alex"), 10_000)
	s.login("Steve")
	w.exec(`UPDATE players SET mod_sessions = 99`)
	s.login("Alex")
	for range 2 {
		s.verify(s.prove("Alex")).refused(429, "too_many_sessions")
		s.login("Steve")
	}
}

func TestVeryManySessionsAreExportedEndedAndErased(t *testing.T) {
	const pile = 2300 // more than two batches, all of the same millisecond
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		steve, alex, id := s.member(w, "Steve"), s.member(w, "Alex"), w.uuid("Alex")
		steve.register(draftOf("map"))
		steve.register(draftOf("wiki"))
		others, wiki := steve.serviceToken("map"), alex.serviceToken("wiki")
		w.pileUp(alex.serviceToken("map"), pile)
		live := func() int { return w.number(`SELECT COUNT(*) FROM sessions WHERE player_id = $1 AND NOT ended`, id) }

		seen := map[string]bool{}
		for _, session := range s.export(alex.cookie(dashCookie)).Sessions {
			seen[session.ID] = true
		}
		equal(t, "the number of exported sessions", len(seen), pile+3)

		for _, step := range []struct {
			end  func()
			left int
		}{
			{func() { alex.delete(grantsPath + "/map").is(204); s.checkFor("wiki", wiki).ok() }, 2},
			{func() { steve.delete(servicesPath + "/wiki").is(204) }, 1},
			{func() { w.run("player", "ban", id) }, 0},
		} {
			step.end()
			equal(t, "the number of live sessions", live(), step.left)
			s.checkFor("map", others).ok()
			// The pile comes back to life at the other service, for the next step.
			w.exec(`UPDATE sessions SET ended = FALSE, expires_at = expires_at + 60000,
				service_id = COALESCE((SELECT id FROM services WHERE slug = 'wiki'), '') WHERE player_id = $1 AND service_slug = 'map'`, id)
		}
		w.run("player", "erase", id)
		equal(t, "the number of stored sessions", w.number(`SELECT COUNT(*) FROM sessions WHERE player_id = $1`, id), 0)
		s.checkFor("map", others).ok()
	})
}

func TestEndingNothingWritesNothing(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, _, alex := oauthWorld(w)
		steves := s.login("Steve")
		changes := w.number(`SELECT seq FROM change_counter`)
		alex.delete(sessionsPath+"/nope").refused(404, "not_found")
		alex.delete(sessionsPath+"/"+claimsOf(t, steves).SessionID).refused(404, "not_found")
		alex.delete(grantsPath+"/map").refused(404, "not_found")
		equal(t, "the number of changes", w.number(`SELECT seq FROM change_counter`), changes)
		s.checkToken(steves).ok()
	})
}

func TestRefreshesAreLimitedAndLeaveNoRows(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		_, p, alex := oauthWorld(w)
		first, other := p.tokens(alex, "scope", "offline_access"), p.tokens(alex)
		second := p.refresh(first.Refresh).tokens()
		last := second
		for range 99 {
			last = p.refresh(last.Refresh).tokens()
		}
		p.refresh(last.Refresh).is(429).hasHeader("Retry-After", "600")
		other = p.refresh(other.Refresh).tokens()

		w.clock.advance(11 * time.Minute)
		w.sweep()
		equal(t, "the number of stored refresh tokens", rowsByTable(t, w.dsn)["refresh_tokens"], 2)
		last = p.refresh(last.Refresh).tokens()

		// Its row is gone, and its reuse still ends the session.
		p.refresh(second.Refresh).fault(400, "invalid_grant", "used already")
		equal(t, "the session's being active", p.active(last.Access), false)
		equal(t, "the other session's being active", p.active(other.Access), true)
	})
}

func TestUnusedCodesAreLimited(t *testing.T) {
	w := newWorld(t)
	_, p, alex := oauthWorld(w)
	p.code(alex)
	w.exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 499)
		INSERT INTO oauth_codes SELECT id || i, flow, state, service_id, scopes, redirect, nonce, challenge, user_code,
			player_id, sign_in_id, session_id, polled_at, expires_at, ip, user_agent FROM oauth_codes, n`)
	alex.get(p.link())
	equal(t, "the number of codes", rowsByTable(t, w.dsn)["oauth_codes"], 500)
	w.clock.advance(3 * time.Minute)
	p.trade(p.code(alex)).tokens()
}

func TestADeletedSlugIsKeptOnlyIfOthersUsedIt(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start(w.withAdmins("Kai"))
		steve, alex, kai := s.member(w, "Steve"), s.member(w, "Alex"), s.member(w, "Kai")
		for _, slug := range []string{"unused", "wiki", "map"} {
			p := s.party(w, steve, slug, false)
			p.tokens(steve)
			if slug != "unused" {
				p.tokens(alex)
			}
			steve.delete(servicesPath + "/" + slug).is(204)
		}
		equal(t, "the number of kept slugs", rowsByTable(t, w.dsn)["slugs"], 2)
		alex.register(draftOf("unused"))
		postJSON(alex, servicesPath, draftOf("wiki")).refused(409, "slug_taken")
		postJSON(kai, servicesPath, draftOf("unused")).refused(409, "slug_taken")

		w.run("service", "add", "wiki", "--name", "Wiki", "--redirect", siteBack)
		kai.register(draftOf("map"))
		kai.delete(servicesPath + "/map").is(204)
		postJSON(alex, servicesPath, draftOf("map")).refused(409, "slug_taken")
	})
}
