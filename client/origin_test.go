package client

import (
	"encoding/base64"
	"strings"
	"testing"
)

func TestOriginSpelling(t *testing.T) {
	for raw, want := range map[string]string{
		"HTTPS://Auth.Example.org:443/": "https://auth.example.org",
		"http://localhost:80":           "http://localhost",
		"http://localhost:443":          "http://localhost:443",
		"http://[::1]:08080":            "http://[::1]:8080",
	} {
		if got, err := parseOrigin(raw); got != want {
			t.Errorf("%s: got %q, %v; want %q", raw, got, err, want)
		}
	}
	for raw, cause := range map[string]string{
		"localhost:8080":              "must look like",
		"https://a.example/auth":      "no path",
		"https://u:hunter2@a.example": "no credentials",
		"https://a.example?":          "query",
		"https://a.example:65536":     "port",
		"https://bücher.example":      "xn--",
	} {
		if _, err := New(raw, Options{}); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", raw, err, cause)
		}
	}
}

// The vector is printed in docs/mod-login.md, and was computed with sha256sum.
func TestServerIDVector(t *testing.T) {
	if got := deriveServerID("https://auth.example.org", "a.b.c"); got != "431a8c546b195694a00a3d86e0e31993f23c29c9" {
		t.Errorf("got %s", got)
	}
}

func FuzzOrigin(f *testing.F) {
	for _, seed := range []string{"https://A.example:443/", "http://[::1]:1", "http://a:b:1", `{"iss":"http://a"}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, _ := parseOrigin(text)
		for _, origin := range []string{parsed, claimedOrigin("x." + base64.RawURLEncoding.EncodeToString([]byte(text)))} {
			if again, err := parseOrigin(origin); origin != "" && (again != origin || !isToken(origin)) {
				t.Errorf("%q became %q, then %q, %v", text, origin, again, err)
			}
		}
	})
}
