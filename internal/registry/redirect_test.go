package registry

import (
	"regexp"
	"strconv"
	"testing"
)

func TestCheckRegistrable(t *testing.T) {
	const nobody, publicOnly, anyone = 0, 1, 2
	for text, who := range map[string]int{
		"https://example.org/cb?a=1": anyone, "http://localhost:3000/cb": anyone, "http://127.0.0.1": anyone, "http://[::1]/cb": anyone,
		"org.example.app:/cb":   publicOnly,
		"http://example.org/cb": nobody, "http://localhost.example.org/": nobody, "https://*.example.org/": nobody,
		"https://a@example.org/": nobody, "https://example.org/#a": nobody, `https://example.org\a`: nobody, "https://example.org/a/../b": nobody,
		"https:///cb": nobody, "//example.org": nobody, "/cb": nobody, "": nobody, "javascript:/a": nobody, "app:/cb": nobody,
	} {
		for public, want := range map[bool]bool{true: who >= publicOnly, false: who == anyone} {
			if err := checkRegistrable(text, public); (err == nil) != want {
				t.Errorf("%q for public=%t: %v, want accepted=%t", text, public, err, want)
			}
		}
	}
}

// FuzzMatches holds the matcher to a second one, which parses no URL.
func FuzzMatches(f *testing.F) {
	registered := []string{
		"https://example.org/cb", "https://example.org:8443/cb?a=1", "org.example.app:/cb",
		"http://localhost:3000/cb", "http://127.0.0.1", "http://[::1]:80/cb?to=//[::1]:80",
	}
	oracle := regexp.MustCompile(`^(?:https://example\.org/cb|https://example\.org:8443/cb\?a=1|org\.example\.app:/cb` +
		`|http://localhost(?::(\d*))?/cb|http://127\.0\.0\.1(?::(\d*))?|http://\[::1\](?::(\d*))?/cb\?to=//\[::1\]:80)$`)
	for _, seed := range append([]string{
		"http://localhost/cb", "http://localhost:/cb", "http://localhost:65535/cb", "http://localhost:65536/cb", "http://127.0.0.1:9",
		"http://[::1]:9/cb?to=//[::1]:80", "http://[::1]:80/cb?to=//[::1]:9", "http://127.0.0.1:9/", "http://127.0.0.1:3000/cb",
		"https://localhost:3000/cb", "http://LOCALHOST/cb", "http://localhost:1@example.org/cb", "http://localhost:1.example.org/cb",
		"http://localhost:1/cb#", "http://localhost:1/cb?", "http://localhost:1/%63b", "http://localhost:1\\/cb", "http://localhost:1:2/cb",
		"https://example.org:443/cb", "https://example.org:1/cb?a=1", "https://example.org/cb/", "https://example.org/cb\n", "https://example.org.test/cb", "",
	}, registered...) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, redirect string) {
		want := false
		if found := oracle.FindStringSubmatch(redirect); found != nil && len(redirect) <= 2000 {
			port, err := strconv.Atoi("0" + found[1] + found[2] + found[3])
			want = err == nil && port <= 65535
		}
		if got := matches(registered, redirect); got != want {
			t.Errorf("%q matches: %t, want %t", redirect, got, want)
		}
	})
}
