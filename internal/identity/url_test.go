package identity

import (
	"strings"
	"testing"
)

// These stand in the query, where net/url accepts nearly anything.
func TestParseURLRefusesWhatABrowserReadsDifferently(t *testing.T) {
	const base = "https://example.org/back?to="
	if _, err := ParseURL(base + "a%20b%5C"); err != nil {
		t.Errorf("an encoded query is refused: %v", err)
	}
	for text, cause := range map[string]string{
		`a\b`: "backslash", `a"b`: "quote", "<b>": "angle bracket",
		"a b": "space", "a\tb": "control", "a\x7fb": "control", "a\u0085b": "control", "a\u202eb": "non-ASCII",
		"a#b": "fragment", strings.Repeat("a", maxURLLength): "longer",
	} {
		if _, err := ParseURL(base + text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.20q: got %v, want an error with %q", text, err, cause)
		}
	}
}
