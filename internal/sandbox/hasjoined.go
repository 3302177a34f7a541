package sandbox

import (
	"net/http"
	"net/url"
	"time"

	"github.com/google/uuid"
)

func (s *Simulator) hasJoined(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.HasJoinedOutage, sw.RetryAfterSeconds) {
		return
	}
	now := s.now()
	id, name, joined := s.checkJoin(r.URL.Query(), now)
	switch {
	case joined:
		writeJSON(w, http.StatusOK, newGameProfile(r, id, name, sw, true, now))
	case sw.Miss == MissJSON401:
		writeMojangError(w, r, http.StatusUnauthorized, forbidden, "Invalid token.")
	case sw.Miss == MissEmpty403:
		w.WriteHeader(http.StatusForbidden)
	default:
		w.WriteHeader(http.StatusNoContent)
	}
}

func (s *Simulator) checkJoin(query url.Values, now time.Time) (id uuid.UUID, name string, joined bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.switches.MissNext > 0 {
		s.switches.MissNext--
		return uuid.Nil, "", false
	}
	p := s.players.named(query.Get("username"))
	if p == nil || !p.joins.matches(query.Get("serverId"), query.Get("ip"), s.switches.JoinLifetimeSeconds, now) {
		return uuid.Nil, "", false
	}
	if s.switches.ConsumeOnCheck {
		p.joins.pending = false
	}
	return p.id, p.name, true
}
