package access

import (
	"maps"
	"slices"
	"time"
)

// model is who may enter, as the manual promises it. It shares no code with the server.
type model struct {
	now      time.Time
	files    map[string][]entry  // the last good reading of each of the game's files
	handKept map[string][]string // the players of each group
	banned   map[string]bool     // by Irondoor itself
	sites    map[string]site
	sessions map[int]session // the live ones
}

type entry struct {
	player string
	until  time.Time // of a ban; zero is for ever
}

type site struct {
	listed, disabled         bool
	allowed, denied, ownList []string
}

type session struct {
	player, site      string // a sign-in has no site, and is judged anew at each
	parent            int    // the session that it ends with, or 0
	until, adminUntil time.Time
}

func (m model) lists(file, player string) bool {
	return slices.ContainsFunc(m.files[file], func(e entry) bool {
		return e.player == player && (e.until.IsZero() || m.now.Before(e.until))
	})
}

func (m model) groupsOf(player string) map[string]bool {
	banned, op := m.lists("banned-players.json", player), m.lists("ops.json", player)
	member := op || m.lists("whitelist.json", player)
	in := map[string]bool{"everyone": true, "banned": banned, "ops": op && !banned, "members": member && !banned}
	for group, players := range m.handKept {
		in[group] = slices.Contains(players, player)
	}
	return in
}

func (m model) admits(player, slug string) bool {
	s, in := m.sites[slug], m.groupsOf(player)
	inAny := func(groups []string) bool { return slices.ContainsFunc(groups, func(g string) bool { return in[g] }) }
	switch {
	case m.banned[player], s.disabled, inAny(s.denied):
		return false
	case !s.listed:
		return true
	case in["banned"] && (slices.Contains(s.allowed, "members") || slices.Contains(s.allowed, "ops")):
		return slices.Contains(s.allowed, "banned")
	}
	return inAny(s.allowed) || slices.Contains(s.ownList, player)
}

func (m model) isLive(id int) bool  { return m.now.Before(m.sessions[id].until) }
func (m model) isAdmin(id int) bool { return m.now.Before(m.sessions[id].adminUntil) }

// endSessions follows every act. What it ends stays ended, even if the player is admitted again.
func (m model) endSessions() {
	maps.DeleteFunc(m.sessions, func(id int, s session) bool {
		shutOut := m.banned[s.player] || s.site != "" && !m.admits(s.player, s.site)
		return shutOut || !m.isLive(id) || s.parent != 0 && !m.isLive(s.parent)
	})
}

// replace is a browser's next sign-in. The same player's earlier ones last as long, without powers.
func (m model) replace(earlier, next int) {
	for id, s := range m.sessions {
		switch {
		case id != earlier && s.parent != earlier:
		case s.site == "" && s.player == m.sessions[next].player:
			m.sessions[id] = session{player: s.player, parent: next, until: s.until}
		default:
			delete(m.sessions, id)
		}
	}
}
