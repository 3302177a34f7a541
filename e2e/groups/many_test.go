package groups

import (
	"fmt"
	"testing"

	. "irondoor/e2e/rig"
)

func TestAHundredNamesAreLookedUpAtMost(t *testing.T) {
	_, _, admin := guild(NewWorld(t))
	var names []string
	for i := range 101 {
		names = append(names, fmt.Sprint("Player", i))
	}
	addTo(admin, "many", names...).Refused(400, "invalid_request", "100 names")
	addTo(admin, "many", names[:100]...).Ok()
}

// A player token has no session at the site that could end, so the gate must forget its visitor.
func TestALargeChangeReachesWhatTheGateRemembers(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(w.WithAdmins("Kai"))
	admin, token := s.Member(w, "Kai"), s.Login("Alex")
	crew := []string{w.UUID("Alex")}
	for i := range 150 { // too many to be named one by one when they leave
		crew = append(crew, fmt.Sprintf("%08x-e6be-4c21-b8a8-e92344183641", i+1))
	}
	addTo(admin, "crew", crew...).Ok()
	w.AddSite("map", "https://map.example.test", "", "crew")
	alex := w.Start().Bearer(token) // a new replica, so that no earlier change makes it forget Alex
	alex.Get("/gate/map").Ok()

	setGroup(admin, "crew", "[]").Ok()
	Eventually(t, "Alex is refused", func() bool { return alex.Get("/gate/map").Status == 403 })
}
