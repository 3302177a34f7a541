package sandbox

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

var todaysName = regexp.MustCompile(`^\w{1,16}$`)

type namedProfile struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

// holderOfName finds an account. Anyone can sign in under any name here, so one is made if need be.
func (s *Simulator) holderOfName(name string, sw Switches) (namedProfile, bool) {
	if !sw.OnlyKnownNames {
		_, _ = s.Account(name) // a name that no account can have is not found below
	}
	p, found := s.snapshot(func(d *directory) *player { return d.named(name) })
	return namedProfile{undashed(p.id), p.name}, found
}

func (s *Simulator) lookUp(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.ProfileOutage, sw.RetryAfterSeconds) {
		return
	}
	if profile, found := s.holderOfName(r.PathValue("name"), sw); found {
		writeJSON(w, http.StatusOK, profile)
		return
	}
	writeMojangError(w, r, http.StatusNotFound, "", "Couldn't find any profile with name "+r.PathValue("name"))
}

func (s *Simulator) bulkLookUp(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.ProfileOutage, sw.RetryAfterSeconds) {
		return
	}
	if !strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
		writeMojangError(w, r, http.StatusUnsupportedMediaType, "", "")
		return
	}
	var names []string
	if json.NewDecoder(r.Body).Decode(&names) != nil || len(names) < 1 || len(names) > 10 ||
		slices.ContainsFunc(names, func(name string) bool { return !todaysName.MatchString(name) }) {
		writeMojangError(w, r, http.StatusBadRequest, "CONSTRAINT_VIOLATION", "Send 1 to 10 valid names")
		return
	}
	profiles := []namedProfile{}
	for _, name := range slices.Backward(names) { // Mojang keeps no order
		if profile, found := s.holderOfName(name, sw); found {
			profiles = append(profiles, profile)
		}
	}
	writeJSON(w, http.StatusOK, profiles)
}
