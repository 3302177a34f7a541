package signin

import (
	"net/url"
	"testing"

	. "irondoor/e2e/rig"
)

func TestDemoSite(t *testing.T) {
	urls := NewWorld(t).SpawnSandbox(`(?s)Demo site +(\S+)\s.*Listening on (\S+)\s`)
	site, server := urls[1], urls[2]

	b := NewTab(t).Open(site).Follow("#signin")
	if b.Count("input#name") == 0 { // Dash's sign-in page comes first
		b.Follow(`a[href^="/dash/signin/microsoft"]`)
	}
	b.Pick("Steve").Shows("h1", "Demo site").Follow("button[value=allow]").IsAt(site)
	Eventually(t, "the face is shown", func() bool { return Evaluate[int](b, b.Element("#face")+".naturalWidth") > 0 })
	b.Shows("#player", "Steve").Audit("demo")

	b.Open(server+"/dash/admin/audit").HasStatus(200).Shows("main", "Created Demo site")

	b.Open(site).Follow("#signin").Follow("button[value=cancel]").IsAt(site)
	Equal(t, "a refusal is shown", b.Count("#error:not([hidden])"), 1)
	b.Open(site+"?loginError="+url.QueryEscape("<b>bold</b>")).Shows("#error", "<b>bold</b>")

	c := NewClient(t, site, "").With("Cookie", "demo_state=mine")
	c.PostForm("signin", url.Values{"state": {"theirs"}, "token": {"x"}}).Is(403)
	c.PostForm("signin", url.Values{"state": {"mine"}, "token": {"x"}}).Is(401)
}
