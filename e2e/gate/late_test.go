package gate

import (
	"testing"
	"time"

	"irondoor/internal/registry"
)

// The poll in the background may come first, so one round alone could miss the fault.
func TestARequestThatWaitsForAPollIsJudgedByTheEditedSite(t *testing.T) {
	sc := proxyScene(t)
	steve := sc.stranger().Bearer(sc.s.Login("Steve"))
	steve.Get("/").Ok()
	for range 5 {
		sc.change(registry.Draft{DeniedGroups: []string{"members"}})
		sc.Clock.Advance(time.Second)
		steve.Get("/").Is(403)
		sc.change(registry.Draft{DeniedGroups: []string{}})
		sc.Clock.Advance(time.Second)
		steve.Get("/").Ok()
	}
}
