package deploy

import (
	"os/exec"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

func TestAlertsFireForTheFirstError(t *testing.T) {
	NeedsPrograms(t)
	t.Parallel()
	out, err := exec.CommandContext(t.Context(), proxyProgram(t, "promtool"), "test", "rules", "testdata/alerts.yml").CombinedOutput()
	if err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}
}

func TestAlertsWatchSeriesThatStartAtZero(t *testing.T) {
	w := NewWorld(t)
	address, err := FreeAddress()
	Check(t, err)
	text := string(w.Spawn("--metrics-listen", address).At("http://" + address).Get("/metrics").Ok().Body)
	for _, series := range []string{
		`irondoor_request_errors_total{code="internal_error",route="/oauth/token"}`,
		`irondoor_request_errors_total{code="internal_error",route="` + VerifyPath + `"}`,
		`irondoor_logins_total{method="microsoft",result="microsoft_misconfigured"}`,
		`irondoor_logins_total{method="microsoft",result="app_not_approved"}`,
		`irondoor_logins_total{method="join",result="upstream_unavailable"}`,
		`irondoor_upstream_duration_seconds_count{status="429",upstream="mojang"}`,
		`irondoor_database_errors_total{operation="read"}`,
	} {
		Equal(t, "whether there is a zero for "+series, strings.Contains(text, "\n"+series+" 0\n"), true)
	}
}
