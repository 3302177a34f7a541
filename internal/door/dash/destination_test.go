package dash

import (
	"net/url"
	"regexp"
	"strings"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
)

// The oracles are regular expressions, so that they share no parser with the
// code. Each describes text that every browser reads in one way only.

func FuzzDestination(f *testing.F) {
	cfg, err := config.Settings{PublicURL: "https://auth.example.org", RedirectHosts: "localhost,*.example.org,::1"}.Resolve()
	if err != nil {
		f.Fatal(err)
	}
	const host = `^(?i:https?://(localhost|\[::1\]|([a-z0-9_-]+\.)+example\.org))`
	safe := regexp.MustCompile(host + `(:\d*)?([/?][!$-\[\]-~]*)?$`)
	plain := regexp.MustCompile(host + `(:\d{1,4})?(/[a-z]{0,20})?(\?[a-z=&]{0,20})?$`)
	passesOn := regexp.MustCompile(`^https?://[a-z.]+/(v1/auth/(microsoft/login|session/exchange)|oauth/authorize)(\?|$)|^[^?]*/\.\.?/`)
	for _, seed := range []string{
		"http://localhost:3000/a?b=c", "HTTPS://A.B.Example.org", "http://[::1]:1/", "https://example.org", "https://badexample.org",
		"https://a.example.org.test", "https://a.example.org@other.test", `https://other.test\.example.org`, "https://other.test#.example.org",
		"https://other.test?.example.org", "https://other.test%2f.example.org", "//a.example.org", "https:a.example.org", "http://localhost/#",
		"javascript://localhost/%0a1", "http://local\thost", "https://.example.org", "https://a。b.example.org", "http://[localhost]", "http://::1:",
		"https://auth.example.org/v1/auth/session/exchange?platform=x", "https://auth.example.org/oauth/authorize",
		"https://auth.example.org/oauth//../authorize", "https://auth.example.org/oauth/a%2Fb/../authorize", "http://localhost/v1/auth/microsoft/login",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, redirect string) {
		to, err := destination(cfg, url.Values{"redirect": {redirect}})
		switch {
		case err == nil && (to.URL != redirect || to.Path != "" || redirect != "" && !safe.MatchString(redirect) || passesOn.MatchString(redirect)):
			t.Errorf("%q was accepted as %+v", redirect, to)
		case err != nil && (to.URL != "" || !identity.Is(err, identity.Invalid)):
			t.Errorf("%q was refused with %+v, %v", redirect, to, err)
		case err != nil && len(redirect) < 200 && plain.MatchString(redirect) && len(redirect) == len([]rune(redirect)):
			t.Errorf("%q was refused: %v", redirect, err)
		}
	})
}

func FuzzReturnPath(f *testing.F) {
	safe := regexp.MustCompile(`^(/dash(/[a-z0-9-]+)+|/oauth/authorize)(\?[\w.~%+=&-]+)?$`)
	for _, seed := range []string{
		"", "/dash/erase", "/dash/device?user_code=AB", "//other.test", `/\other.test`, "/dash/../v1/auth/session/exchange", "/dash/%2e%2e/x",
		"/dash/a\r\nb", "/dash/a?b=#c", "/dash/a?%", "https://other.test/dash/a", "/dash/a?b=" + strings.Repeat("/", 6000),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, next string) {
		got := page.ReturnPath(next)
		if !safe.MatchString(got) {
			t.Errorf("%q became %q", next, got)
		}
		// It is checked again on each page that it passes through.
		if again := page.ReturnPath(got); again != got {
			t.Errorf("%.40q became %.40q, then %.40q", next, got, again)
		}
		if data, _, _ := strings.Cut(next, "?"); len(next) < 1000 && safe.MatchString(data) && !strings.HasPrefix(got, data) {
			t.Errorf("%q was lost: %q", next, got)
		}
	})
}
