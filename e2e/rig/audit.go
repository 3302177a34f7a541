package rig

import (
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// look is a screen size with a colour scheme.
type look func() chromedp.Action[chromedp.Void]

func desktop() chromedp.Action[chromedp.Void] { return screen(1200, 800, "light") }

func phone() chromedp.Action[chromedp.Void] { return screen(375, 740, "dark") }

func screen(width, height int64, scheme string) chromedp.Action[chromedp.Void] {
	return chromedp.Steps(chromedp.EmulateViewport(width, height), devtools(emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	}))
}

// Audit fails the test for whatever axe-core finds on the page, on a light
// desktop and on a dark phone. If IRONDOOR_TEST_SCREENSHOTS names a folder, it
// saves a picture of each there, under the name. It needs JavaScript on.
func (b *Tab) Audit(name string) *Tab {
	b.t.Helper()
	return b.AuditOnPhone(name).audit(name+"-desktop-light", desktop)
}

// AuditOnPhone is the half of Audit that longer words can fail.
func (b *Tab) AuditOnPhone(name string) *Tab {
	b.t.Helper()
	return b.audit(name+"-phone-dark", phone)
}

func (b *Tab) audit(name string, screen look) *Tab {
	b.t.Helper()
	b.Do(screen())
	for _, flaw := range b.Flaws() {
		b.t.Errorf("%s: %s", name, flaw)
	}
	if dir := os.Getenv("IRONDOOR_TEST_SCREENSHOTS"); dir != "" {
		picture, err := try(b, chromedp.FullScreenshot(100)) // 100 means PNG
		Check(b.t, err)
		Check(b.t, os.MkdirAll(dir, 0o750))
		Check(b.t, os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o600))
	}
	return b
}

func (b *Tab) Flaws() []string {
	b.t.Helper()
	if !Evaluate[bool](b, `"axe" in window`) {
		axe, err := os.ReadFile("node/node_modules/axe-core/axe.min.js")
		if err != nil {
			b.t.Fatalf("%v: run `make test`, or `npm ci` in e2e/node", err)
		}
		Evaluate[bool](b, string(axe)+"\n;true")
	}
	return Evaluate[[]string](b, `(async () => {
		// Colours are not to be measured halfway through a transition.
		document.getAnimations().forEach(animation => animation.finish());
		// Preloading fetches the style sheets again, which the page's CSP forbids.
		const {violations} = await axe.run({preload: false, resultTypes: ["violations"]});
		const flaws = violations.flatMap(v => v.nodes.map(n => v.id + " (" + v.impact + ") at " + n.target + ": " + n.failureSummary));
		const root = document.documentElement;
		if (root.scrollWidth > root.clientWidth) flaws.push("the page scrolls sideways");
		for (const image of document.images) if (!image.naturalWidth) flaws.push("broken image " + image.src);
		return flaws;
	})()`)
}
