package gate

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

func TestAStreamEndsWhenItsSiteMoves(t *testing.T) {
	sc := proxyScene(t)
	steve := sc.member("Steve")
	live := ended(stream(steve))
	sc.change(registry.Draft{UpstreamURL: &newSite(t).URL})
	Eventually(t, "the stream from the earlier upstream ends", live.Load)
	steve.Get("/").Ok()
}

func TestAnUpgradeAloneMarksASocket(t *testing.T) {
	steve := proxyScene(t).member("Steve")
	steve.With("Origin", siblingURL).With("Connection", "Upgrade").With("Upgrade", "websocket").Get("/").Is(403)
}

func TestBothEndsOfTheSignInAreUnderTheRateLimit(t *testing.T) {
	sc := proxyScene(t, BehindProxy, func(s *config.Settings) { s.RateLimit = "1" })
	site, dash := sc.stranger().From("203.0.113.5"), sc.s.From("203.0.113.6")
	site.Get("/.irondoor/callback").Is(400)
	site.Get("/.irondoor/callback").Is(429)
	dash.Get("/dash/gate/map").Is(302)
	dash.Get("/dash/gate/map").Is(429)
}

// Each tie costs a read of the database.
func TestOnlySoManyTiesAreTried(t *testing.T) {
	sc := proxyScene(t)
	callback, tie := sc.signIn("Steve").GateCode("map")
	behind := func(others int) string {
		var cookies strings.Builder
		for n := range others {
			fmt.Fprintf(&cookies, "__Host-irondoor_tie_%d=%s; ", n, identity.NewSecret())
		}
		return cookies.String() + tie
	}
	sc.s.AskGate("map", callback, behind(32)).Is(400)
	sc.s.AskGate("map", callback, behind(31)).Is(302)
}

func TestOnlyAPlainFragmentComesBack(t *testing.T) {
	sc := proxyScene(t)
	for fragment, want := range map[string]string{"world:1:2": "#world:1:2", "a\r\nSet-Cookie: x=y": "", strings.Repeat("x", 1001): ""} {
		sc.s.Get("/dash/gate/map?fragment="+url.QueryEscape(fragment)).Is(302).HasHeader("Location", mapURL+"/.irondoor/start?path=%2F"+want)
	}
}
