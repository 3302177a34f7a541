package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// tab is a fresh profile in Chromium. Any error on its console, which is where
// CSP violations and failed requests go too, fails the test.
type tab struct {
	t   *testing.T
	ctx context.Context

	mu       sync.Mutex
	errors   []consoleError
	expected []consoleError // their text is a part of the real one's
}

type consoleError struct{ url, text string }

// newTab opens a tab. A test takes one at most, since two tests that each wait
// for a second would wait for ever. A visitor can play the other browser.
func newTab(t *testing.T) *tab {
	t.Helper()
	b := &tab{t: t, ctx: chromium.isolatedTab(t)}
	check(t, chromedp.Listen(b.ctx, b.record))
	t.Cleanup(func() {
		for _, e := range b.takeErrors() {
			t.Errorf("on the console, from %s: %s", e.url, e.text)
		}
	})
	b.do(desktop())
	return b
}

func (b *tab) record(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *log.EventEntryAdded:
		if e.Entry.Level == "error" || e.Entry.Source == "security" {
			b.errors = append(b.errors, consoleError{withoutFragment(e.Entry.URL), e.Entry.Text})
		}
	case *runtime.EventExceptionThrown:
		b.errors = append(b.errors, consoleError{e.ExceptionDetails.URL, (&chromedp.ExceptionError{ExceptionDetails: e.ExceptionDetails}).Error()})
	case *runtime.EventConsoleAPICalled:
		if e.Type == "error" || e.Type == "assert" {
			text := "console." + string(e.Type)
			for _, arg := range e.Args {
				text += " " + string(arg.Value) + arg.Description
			}
			b.errors = append(b.errors, consoleError{"a script", text})
		}
	}
}

// takeErrors returns the unexpected errors since the last call.
func (b *tab) takeErrors() []consoleError {
	b.mu.Lock()
	defer b.mu.Unlock()
	seen := b.errors
	b.errors = nil
	return slices.DeleteFunc(seen, func(e consoleError) bool {
		return slices.ContainsFunc(b.expected, func(x consoleError) bool { return x.url == e.url && strings.Contains(e.text, x.text) })
	})
}

func withoutFragment(url string) string {
	url, _, _ = strings.Cut(url, "#")
	return url
}

func try[T any](b *tab, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := try(b, chromedp.Steps(steps...))
	check(b.t, err)
}

// devtools makes a step of a protocol command.
func devtools[P, R any](command cdp.Command[P, R], params P) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
		_, err := cdp.Call(ctx, target, command, params)
		return err
	})
}

// evaluate runs an expression in the page, even where its own scripts are off,
// and waits for it if it is a promise.
func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	value, err := try(b, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	if err != nil {
		b.t.Fatalf("%.200s: %v", expression, err)
	}
	return value
}

// withoutScripts switches JavaScript off.
func (b *tab) withoutScripts() *tab {
	b.t.Helper()
	b.do(devtools(emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true}))
	return b
}

// leaveBy runs steps that lead away, and waits for a page that does not move on.
func (b *tab) leaveBy(steps ...chromedp.Action[chromedp.Void]) *tab {
	b.t.Helper()
	evaluate[bool](b, `document.left = true`)
	b.do(steps...)
	eventually(b.t, "the next page has loaded", func() bool {
		// Between two pages there is nothing to ask, which is an error.
		arrived, err := try(b, chromedp.Evaluate[bool](
			`!document.left && document.readyState === "complete" && !document.querySelector("meta[http-equiv=refresh]")`))
		return err == nil && arrived
	})
	return b
}

func (b *tab) open(url string) *tab {
	b.t.Helper()
	return b.leaveBy(devtools(page.Navigate, page.NavigateParams{URL: url}))
}

// element returns an expression for the first match, which must exist.
func (b *tab) element(selector string) string {
	b.t.Helper()
	if b.count(selector) == 0 {
		b.t.Fatalf("%s has no %s. It reads:\n%s", b.url(), selector, evaluate[string](b, "document.body.innerText"))
	}
	return fmt.Sprintf("document.querySelector(%q)", selector)
}

// pointAt returns a step that clicks with the mouse, so a hidden or covered element is missed.
func (b *tab) pointAt(selector string) chromedp.Action[chromedp.Void] {
	b.t.Helper()
	middle := evaluate[[2]float64](b, `(e => {
		e.scrollIntoView({block: "center", behavior: "instant"});
		const box = e.getClientRects()[0];
		return [box.x + box.width / 2, box.y + box.height / 2];
	})(`+b.element(selector)+`)`)
	return chromedp.MouseClickXY(middle[0], middle[1])
}

// follow clicks a link or a button that leads to another page.
func (b *tab) follow(selector string) *tab {
	b.t.Helper()
	return b.leaveBy(b.pointAt(selector))
}

func (b *tab) fill(selector, text string) *tab {
	b.t.Helper()
	evaluate[string](b, fmt.Sprintf("%s.value = %q", b.element(selector), text))
	return b
}

// download clicks a link, and returns the file that it saves under that name.
func (b *tab) download(selector, name string) []byte {
	b.t.Helper()
	dir := b.t.TempDir()
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior: browser.SetDownloadBehaviorBehaviorAllow, BrowserContextID: chromedp.FromContext(b.ctx).BrowserContextID, DownloadPath: dir,
	})
	check(b.t, err)
	b.do(b.pointAt(selector))
	var content []byte
	eventually(b.t, name+" is saved", func() bool {
		content, err = os.ReadFile(filepath.Join(dir, name))
		return err == nil && len(content) > 0
	})
	return content
}

// url is what the address bar shows.
func (b *tab) url() string {
	b.t.Helper()
	return evaluate[string](b, "location.href")
}

func (b *tab) count(selector string) int {
	b.t.Helper()
	return evaluate[int](b, fmt.Sprintf("document.querySelectorAll(%q).length", selector))
}

func (b *tab) text(selector string) string {
	b.t.Helper()
	return evaluate[string](b, b.element(selector)+".innerText")
}

// isAt checks the whole address, but for an empty fragment.
func (b *tab) isAt(url string) *tab {
	b.t.Helper()
	if got := b.url(); strings.TrimSuffix(got, "#") != url {
		b.t.Fatalf("the tab is at %s, want %s", got, url)
	}
	return b
}

// shows checks that an element's visible text holds the words.
func (b *tab) shows(selector string, words ...string) *tab {
	b.t.Helper()
	if text := b.text(selector); !mentions(text, words...) {
		b.t.Errorf("%s of %s reads %q, want %q in it", selector, b.url(), text, words)
	}
	return b
}

// hasStatus checks the page's own status, and excuses the console's note of it.
func (b *tab) hasStatus(status int) *tab {
	b.t.Helper()
	equal(b.t, "the page's status", evaluate[int](b, `performance.getEntriesByType("navigation")[0].responseStatus`), status)
	note := consoleError{withoutFragment(b.url()), fmt.Sprint("responded with a status of ", status)}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.expected = append(b.expected, note)
	return b
}

// visited lists the addresses that the back button leads to, and the present one.
func (b *tab) visited() []string {
	b.t.Helper()
	history, err := try(b, chromedp.NavigationEntries())
	check(b.t, err)
	var urls []string
	for _, entry := range history.Entries {
		urls = append(urls, entry.URL)
	}
	return urls
}
