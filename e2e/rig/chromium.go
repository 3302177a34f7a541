package rig

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"
)

// chromium serves every test of the run. Only Main assigns it.
var chromium *sharedChromium

// sharedChromium is one browser process, started when a test first needs it.
type sharedChromium struct {
	start func() (context.Context, error)
	stop  func()
	tabs  chan struct{} // one element for each open tab
}

func newSharedChromium() *sharedChromium {
	c := &sharedChromium{stop: func() {}, tabs: make(chan struct{}, 2)}
	c.start = sync.OnceValues(c.launch)
	return c
}

func (c *sharedChromium) launch() (context.Context, error) {
	path, err := exec.LookPath(cmp.Or(os.Getenv("IRONDOOR_TEST_CHROMIUM"), "chromium"))
	if err != nil {
		return nil, fmt.Errorf("%w: run `make test`, or name a browser in IRONDOOR_TEST_CHROMIUM", err)
	}
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path),
		chromedp.Flag("host-resolver-rules", "MAP *.pebble.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Getuid() == 0), // Chromium's sandbox cannot run as root
	}
	for _, name := range []string{
		"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-popup-blocking",
		"disable-background-networking", "disable-component-update", "disable-sync",
		"hide-scrollbars",       // or a full-page picture loses its right edge
		"no-proxy-server",       // a proxy would resolve names past the rules above
		"disable-dev-shm-usage", // it is tiny in containers
	} {
		options = append(options, chromedp.Flag(name, true))
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, cancel := chromedp.NewContext(allocator)
	c.stop = func() {
		_ = chromedp.Cancel(ctx) // a browser that does not close is killed next
		cancel()
		release()
	}
	return ctx, chromedp.Do(ctx)
}

// isolatedTab waits for a free place, and opens a tab that shares no cookies or
// storage with any other. The test's end closes it.
func (c *sharedChromium) isolatedTab(t *testing.T) context.Context {
	t.Helper()
	NeedsPrograms(t)
	browser, err := c.start()
	Check(t, err)
	c.tabs <- struct{}{}
	ctx, cancel := chromedp.NewContext(browser, chromedp.WithNewBrowserContext())
	t.Cleanup(func() {
		cancel()
		<-c.tabs
	})
	Check(t, chromedp.Do(ctx))
	return ctx
}
