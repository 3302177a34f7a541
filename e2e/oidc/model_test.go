package oidc

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

// modelSession is what the rules say of one grant.
type modelSession struct {
	player, app int
	ended       bool
	expires     time.Time
	access      map[string]time.Time // when each token expires
	chain       []string             // refresh tokens, oldest first
	usedAt      []time.Time          // of all but the last
	newest      string               // access token
}

// oauthModel runs each action on the server and on its own idea of two players at two services.
type oauthModel struct {
	w        *World
	s        *Replica
	apps     []Party
	players  [2]string
	banned   [2]bool
	sessions []*modelSession
}

func (m *oauthModel) live(s *modelSession) bool { return !s.ended && m.w.Clock.Now().Before(s.expires) }

func (m *oauthModel) issued(s *modelSession, got TokenSet) {
	now := m.w.Clock.Now()
	s.expires, s.access[got.Access], s.newest = now.Add(ThirtyDays), now.Add(time.Hour), got.Access
}

func (m *oauthModel) end(which func(*modelSession) bool) {
	for _, s := range m.sessions {
		s.ended = s.ended || which(s)
	}
}

// anySession starts one if there is none yet.
func (m *oauthModel) anySession(t *rapid.T) *modelSession {
	if len(m.sessions) == 0 {
		m.grant(t)
	}
	return m.sessions[len(m.sessions)-1-rapid.IntRange(0, len(m.sessions)-1).Draw(t, "sessions back")]
}

func (m *oauthModel) grant(t *rapid.T) {
	s := &modelSession{player: rapid.IntRange(0, 1).Draw(t, "player"), app: rapid.IntRange(0, 1).Draw(t, "app"), access: map[string]time.Time{}}
	name, app := m.players[s.player], m.apps[s.app]
	if m.banned[s.player] {
		m.s.Visitor(m.w).SignInFrom(LoginPath, name).Is(403)
		m.s.Member(m.w, "Kai").PostForm(PlayerPage(m.w.UUID(name))+"/unban", nil).Is(303)
		m.banned[s.player] = false
	}
	var got TokenSet
	if player := m.s.Member(m.w, name); rapid.Bool().Draw(t, "by device") {
		got = app.Poll(app.ApprovedDevice(player)).Tokens()
	} else {
		got = app.Tokens(player)
	}
	m.issued(s, got)
	s.chain, m.sessions = []string{got.Refresh}, append(m.sessions, s)
}

func (m *oauthModel) refresh(t *rapid.T) { m.refreshOnce(t, m.anySession(t)) }

// refreshInARow reaches both sides of the grace for reuse, which single steps seldom do.
func (m *oauthModel) refreshInARow(t *rapid.T) {
	m.grant(t)
	for range 4 {
		m.refreshOnce(t, m.sessions[len(m.sessions)-1])
		m.w.Clock.Advance(rapid.SampledFrom([]time.Duration{10 * time.Second, time.Second, ThirtyDays - time.Second}).Draw(t, "pause"))
	}
}

func (m *oauthModel) refreshOnce(t *rapid.T, s *modelSession) {
	last, now := len(s.chain)-1, m.w.Clock.Now()
	i := last - rapid.IntRange(0, last).Draw(t, "tokens back")
	r := m.apps[s.app].Refresh(s.chain[i])
	if i < last && now.Sub(s.usedAt[i]) > 10*time.Second {
		s.ended = true
	}
	if (r.Status == 200) != m.live(s) {
		t.Fatalf("a refresh answered %d %s; the session is live: %t", r.Status, r.Body, m.live(s))
	}
	if !m.live(s) {
		r.Fault(400, "invalid_grant")
		return
	}
	got := r.Tokens()
	m.issued(s, got)
	if i == last {
		s.chain, s.usedAt = append(s.chain, got.Refresh), append(s.usedAt, now)
	} else if got.Refresh != s.chain[i+1] {
		t.Fatal("an early reuse got a second successor")
	}
}

func (m *oauthModel) revoke(t *rapid.T) {
	s, caller := m.anySession(t), rapid.IntRange(0, 1).Draw(t, "caller")
	token := []string{s.newest, s.chain[len(s.chain)-1]}[rapid.IntRange(0, 1).Draw(t, "kind")]
	m.apps[caller].Call("revoke", "token", token).Ok()
	s.ended = s.ended || caller == s.app
}

func (m *oauthModel) withdraw(t *rapid.T) {
	at := m.anySession(t)
	if !m.banned[at.player] {
		// Whether there was a consent to withdraw shows in the sessions.
		Check(m.w.T, m.s.Member(m.w, m.players[at.player]).Delete(GrantsPath+"/"+m.apps[at.app].ID).Err)
		m.end(func(s *modelSession) bool { return s.player == at.player && s.app == at.app })
	}
}

func (m *oauthModel) ban(t *rapid.T) {
	player := m.anySession(t).player
	m.s.Member(m.w, "Kai").PostForm(PlayerPage(m.w.UUID(m.players[player]))+"/ban", nil).Is(303)
	m.banned[player] = true
	m.end(func(s *modelSession) bool { return s.player == player })
}

func (m *oauthModel) wait(t *rapid.T) {
	m.w.Clock.Advance(rapid.SampledFrom([]time.Duration{
		10 * time.Second, time.Second, 11 * time.Second, time.Hour, time.Hour - time.Second, ThirtyDays / 2, ThirtyDays - time.Second, ThirtyDays,
	}).Draw(t, "time"))
}

func (m *oauthModel) compare(t *rapid.T) {
	for n, s := range m.sessions {
		for token, expires := range s.access {
			if want := m.live(s) && m.w.Clock.Now().Before(expires); m.apps[s.app].Active(token) != want {
				t.Fatalf("session %d: an access token should be active: %t", n, want)
			}
		}
		for i, token := range s.chain {
			if want := m.live(s) && i == len(s.chain)-1; m.apps[s.app].Active(token) != want {
				t.Fatalf("session %d: refresh token %d should be active: %t", n, i, want)
			}
		}
	}
}

func TestOAuthAgreesWithItsModel(t *testing.T) {
	// rapid is set up by flags alone. Those given on the command line win.
	defaults := map[string]string{"rapid.seed": "1", "rapid.checks": "12", "rapid.steps": "20", "rapid.nofailfile": "true"}
	flag.Visit(func(given *flag.Flag) { delete(defaults, given.Name) })
	for name, value := range defaults {
		Check(t, flag.Set(name, value))
	}
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(w.WithAdmins("Kai"), func(s *config.Settings) { s.RateLimit = "0" })
		owner, runs := s.Member(w, "Kai"), 0
		apps := []Party{s.Party(w, owner, "map", false), s.Party(w, owner, "wiki", false)}
		rapid.Check(t, func(t *rapid.T) {
			runs++
			m := &oauthModel{w: w, s: s, apps: apps, players: [2]string{fmt.Sprint("Steve", runs), fmt.Sprint("Alex", runs)}}
			t.Repeat(map[string]func(*rapid.T){
				"": m.compare, "grant": m.grant, "refresh": m.refresh, "refresh in a row": m.refreshInARow, "pass time": m.wait,
				"revoke": m.revoke, "withdraw": m.withdraw, "ban": m.ban,
			})
		})
	})
}
