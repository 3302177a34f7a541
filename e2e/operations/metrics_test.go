package operations

import (
	"os"
	"regexp"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

func TestMetricsCountAndServeTheAlerts(t *testing.T) {
	w := NewWorld(t)
	address, err := FreeAddress()
	Check(t, err)
	s := w.Spawn("--metrics-listen", address, "--follow", w.NewGame().Folder)
	p := s.Prove("Steve")
	token := s.Redeem(p)
	s.Verify(p).Is(401)
	s.CheckToken(token).Ok()
	s.CheckToken("nonsense").Is(401)
	s.Get("/metrics").Is(404)

	text := string(s.At("http://" + address).Get("/metrics").Ok().Body)
	for _, line := range []string{
		`irondoor_logins_total{method="join",result="success"} 1`,
		`irondoor_logins_total{method="join",result="join_used"} 1`,
		`irondoor_token_checks_total{result="refused"} 1`,
		`irondoor_upstream_duration_seconds_count{status="200",upstream="mojang"}`,
		// increase() misses the first error of a series that does not start at zero.
		`irondoor_database_errors_total{operation="write"} 0`,
	} {
		Equal(t, "the presence of "+line, strings.Contains(text, "\n"+line), true)
	}
	Equal(t, "the presence of a player's name", Mentions(text, "Steve"), false)

	alerts, err := os.ReadFile("../deploy/prometheus/alerts.yml")
	Check(t, err)
	names := regexp.MustCompile(`irondoor_\w+`).FindAllString(string(alerts), -1)
	Equal(t, "the alerts' naming metrics", len(names) > 0, true)
	for _, name := range names {
		Equal(t, "the export of "+name, regexp.MustCompile(`(?m)^`+name+`[ {]`).MatchString(text), true)
	}
}
