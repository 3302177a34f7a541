package sandbox

import (
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/netip"
	"strings"
	"time"
)

const (
	joinLimit  = 6
	joinWindow = 30 * time.Second

	strictServerIDLength = 41 // a signed SHA-1 in hex, the longest known to work
	maxServerIDLength    = 256

	forbidden = "ForbiddenOperationException"
)

// joinState is one account's joins. Only the latest counts.
type joinState struct {
	pending  bool
	serverID string
	from     netip.Addr
	recent   []time.Time // of the last joinLimit joins, oldest first
}

func (j *joinState) limited(now time.Time) bool {
	return len(j.recent) == joinLimit && now.Sub(j.recent[0]) < joinWindow
}

func (j *joinState) record(serverID string, from netip.Addr, now time.Time) {
	j.pending, j.serverID, j.from = true, serverID, from
	if len(j.recent) == joinLimit {
		j.recent = append(j.recent[:0], j.recent[1:]...)
	}
	j.recent = append(j.recent, now)
}

// matches reports whether the latest join answers a check. An empty ip matches any.
func (j *joinState) matches(serverID, ip string, lifetimeSeconds int, now time.Time) bool {
	if !j.pending || j.serverID != serverID {
		return false
	}
	if age := now.Sub(j.recent[len(j.recent)-1]); lifetimeSeconds > 0 && age.Seconds() >= float64(lifetimeSeconds) {
		return false
	}
	if ip == "" {
		return true
	}
	addr, err := netip.ParseAddr(ip)
	return err == nil && addr.Unmap() == j.from
}

type joinRequest struct {
	AccessToken     string `json:"accessToken"`
	SelectedProfile string `json:"selectedProfile"`
	ServerID        string `json:"serverId"`
}

func (s *Simulator) join(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.JoinOutage, sw.RetryAfterSeconds) {
		return
	}
	req, ok := readJoin(w, r)
	if !ok {
		return
	}
	// An unparsable peer leaves the zero address, which no ip parameter matches.
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	switch status, name, message := s.admit(req, peer.Addr().Unmap(), s.now()); status {
	case http.StatusNoContent:
		w.WriteHeader(status)
	case http.StatusTooManyRequests:
		writeThrottled(w, r)
	default:
		writeMojangError(w, r, status, name, message)
	}
}

// readJoin answers the request itself if the body is not a join.
func readJoin(w http.ResponseWriter, r *http.Request) (req joinRequest, ok bool) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		writeMojangError(w, r, http.StatusRequestEntityTooLarge, "Payload Too Large", err.Error())
		return req, false
	}
	if len(body) == 0 {
		writeMojangError(w, r, http.StatusForbidden, "Forbidden", "")
		return req, false
	}
	if kind, _, err := mime.ParseMediaType(r.Header.Get("Content-Type")); err != nil || kind != "application/json" {
		writeMojangError(w, r, http.StatusUnsupportedMediaType, "Unsupported Media Type", "Content-Type must be application/json")
		return req, false
	}
	if err := json.Unmarshal(body, &req); err != nil {
		name := "JsonParseException"
		if _, mismatch := errors.AsType[*json.UnmarshalTypeError](err); mismatch {
			name = "MismatchedInputException"
		}
		writeMojangError(w, r, http.StatusBadRequest, name, err.Error())
		return req, false
	}
	return req, true
}

// admit records the join, or returns the status, error and message of its refusal.
func (s *Simulator) admit(req joinRequest, from netip.Addr, now time.Time) (status int, name, message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.players.holderOf(req.AccessToken)
	switch {
	case p == nil || !strings.EqualFold(req.SelectedProfile, undashed(p.id)):
		return http.StatusForbidden, forbidden, ""
	case s.switches.JoinRefusal == RefuseBanned:
		return http.StatusForbidden, string(RefuseBanned), "This account is banned from multiplayer"
	case s.switches.JoinRefusal != "":
		return http.StatusForbidden, string(s.switches.JoinRefusal), ""
	case !validServerID(req.ServerID, s.switches.StrictServerID):
		return http.StatusBadRequest, "IllegalArgumentException", "Invalid serverId"
	case !s.switches.NoJoinLimit && p.joins.limited(now):
		return http.StatusTooManyRequests, "", ""
	}
	p.joins.record(req.ServerID, from, now)
	return http.StatusNoContent, "", ""
}

func validServerID(id string, strict bool) bool {
	if strict && (len(id) > strictServerIDLength || strings.Contains(id, "_")) {
		return false
	}
	return id != "" && len(id) <= maxServerIDLength
}
