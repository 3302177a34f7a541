package e2e

import (
	"net/url"
	"testing"
)

func TestDemoSite(t *testing.T) {
	urls := newWorld(t).spawnSandbox(`(?s)Demo site +(\S+)\s.*Listening on (\S+)\s`)
	site, server := urls[1], urls[2]

	b := newTab(t).open(site).follow("#signin")
	if b.count("input#name") == 0 { // Dash's sign-in page comes first
		b.follow(`a[href^="/dash/signin/microsoft"]`)
	}
	b.pick("Steve").shows("h1", "Demo site").follow("button[value=allow]").isAt(site)
	eventually(t, "the face is shown", func() bool { return evaluate[int](b, b.element("#face")+".naturalWidth") > 0 })
	b.shows("#player", "Steve").audit("demo")

	b.open(server+"/dash/admin/audit").hasStatus(200).shows("main", "sandbox-demo")

	b.open(site).follow("#signin").follow("button[value=cancel]").isAt(site)
	equal(t, "a refusal is shown", b.count("#error:not([hidden])"), 1)
	b.open(site+"?loginError="+url.QueryEscape("<b>bold</b>")).shows("#error", "<b>bold</b>")

	c := newClient(t, site, "").with("Cookie", "demo_state=mine")
	c.postForm("signin", url.Values{"state": {"theirs"}, "token": {"x"}}).is(403)
	c.postForm("signin", url.Values{"state": {"mine"}, "token": {"x"}}).is(401)
}
