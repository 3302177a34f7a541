package main

import (
	"fmt"
	"strings"
	"testing"

	"irondoor/internal/identity"
)

func TestPopulationSpreadsTheCheckedSessions(t *testing.T) {
	const tokens = 7
	for _, size := range []int{tokens * (sessionsEach + 1), 100, 1003} {
		checked := make([]identity.Session, tokens)
		for i := range checked {
			name := fmt.Sprint("Steve", i)
			checked[i] = identity.Session{ID: identity.NewID(), Player: identity.Profile{ID: identity.UUID(playerID(name).String()), Name: name}}
		}
		p := newPopulation(checked, size)
		ids, stored := map[string]bool{}, map[string]int{}
		for i := range size {
			s, _ := p.at(i)
			ids[s.ID] = true
			stored[s.Player.Name]++
		}
		if len(ids) != size {
			t.Errorf("%d distinct ids among %d", len(ids), size)
		}
		for i, want := range p.checked {
			if got, _ := p.at(i * (size / tokens)); got.ID != want.ID {
				t.Errorf("of %d, checked session %d is not in its place", size, i)
			}
		}
		for name, n := range stored {
			if n < sessionsEach || strings.HasPrefix(name, "Steve") && n == sessionsEach {
				t.Errorf("of %d, %s has only %d sessions", size, name, n)
			}
		}
	}
}
