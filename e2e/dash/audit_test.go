package dash

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

// Every other browser test passes by finding nothing, so this shows that they can find something.
func TestTheTabNoticesABadPage(t *testing.T) {
	t.Parallel()
	bad := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Security-Policy", "style-src 'none'")
		_, _ = io.WriteString(w, `<!doctype html><title>Bad</title><img src="/missing.png" width="5000" height="9">
			<p style="color: red">Text</p><script>console.error("logged"); throw new Error("thrown")</script>`)
	}))
	t.Cleanup(bad.Close)
	b := NewTab(t).Open(bad.URL)

	flaws := strings.Join(b.Flaws(), "\n")
	if !Mentions(flaws, "image-alt", "sideways", "broken image") {
		t.Errorf("the audit found only:\n%s", flaws)
	}
	var seen []ConsoleError
	for _, want := range []string{"Content Security Policy", "logged", "thrown", "404"} {
		Eventually(t, "the console says "+want, func() bool {
			seen = append(seen, b.TakeErrors()...)
			return slices.ContainsFunc(seen, func(e ConsoleError) bool { return Mentions(e.Text, want) })
		})
	}
	b.Open("about:blank").TakeErrors()
}
