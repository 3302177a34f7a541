package e2e

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestMetricsCountAndServeTheAlerts(t *testing.T) {
	w := newWorld(t)
	address, err := freeAddress()
	check(t, err)
	s := w.spawn("--metrics-listen", address)
	p := s.prove("Steve")
	token := s.redeem(p)
	s.verify(p).is(401)
	s.checkToken(token).ok()
	s.checkToken("nonsense").is(401)
	s.get("/metrics").is(404)

	text := string(s.at("http://" + address).get("/metrics").ok().body)
	for _, line := range []string{
		`irondoor_logins_total{method="join",result="success"} 1`,
		`irondoor_logins_total{method="join",result="join_used"} 1`,
		`irondoor_token_checks_total{result="refused"} 1`,
		`irondoor_upstream_duration_seconds_count{status="200",upstream="mojang"}`,
		// increase() misses the first error of a series that does not start at zero.
		`irondoor_database_errors_total{operation="write"} 0`,
	} {
		equal(t, "the presence of "+line, strings.Contains(text, "\n"+line), true)
	}
	equal(t, "the presence of a player's name", mentions(text, "Steve"), false)

	alerts, err := os.ReadFile("../deploy/prometheus/alerts.yml")
	check(t, err)
	names := regexp.MustCompile(`irondoor_\w+`).FindAllString(string(alerts), -1)
	equal(t, "the alerts' naming metrics", len(names) > 0, true)
	for _, name := range names {
		equal(t, "the export of "+name, regexp.MustCompile(`(?m)^`+name+`[ {]`).MatchString(text), true)
	}
}
