package e2e

import (
	"context"
	"log/slog"
	"net/url"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/server"
)

func withoutPublicURL(s *config.Settings) { s.PublicURL = "" }

// refusalToStart returns why a server with these settings does not start.
func (w *world) refusalToStart(changes ...func(*config.Settings)) string {
	w.t.Helper()
	settings := w.settings("127.0.0.1:0")
	for _, change := range changes {
		change(&settings)
	}
	cfg, err := settings.Resolve()
	if err != nil {
		return err.Error()
	}
	srv, err := server.New(context.Background(), cfg, server.Options{Now: w.clock.now, Log: slog.New(slog.DiscardHandler)})
	if err == nil {
		check(w.t, srv.Close())
		w.t.Fatal("the server starts")
	}
	return err.Error()
}

func TestCookieDomainIsCheckedAtStart(t *testing.T) {
	w := newWorld(t)
	w.publicURL = "https://auth.steve.duckdns.org"
	for domain, reason := range map[string]string{"duckdns.org": "public suffix", "alex.duckdns.org": "does not cover", "eve.duckdns.org": "does not cover"} {
		says(t, w.refusalToStart(func(s *config.Settings) { s.CookieDomain = domain }), "IRONDOOR_COOKIE_DOMAIN", reason)
	}
}

// The original's host appears only as a header here, and no redirect is followed.
func TestOriginalURLByDefaultSignsNobodyInUnderAnotherHost(t *testing.T) {
	w := newWorld(t)
	// The second start finds the URL in the database, where nobody chose it either.
	for range 2 {
		s := w.start(withMicrosoft, withoutPublicURL)
		equal(t, "warnings of the default", s.log.count("https://api.uebliche.net by default", "IRONDOOR_PUBLIC_URL"), 1)
		c := s.with("Cookie", sharedCookie+"="+s.login("Steve"))
		for _, path := range []string{"/", signInPage, loginPath, callbackPath + "?code=x&state=y", exchangePath, exchangePath + "?platform=dash"} {
			c.get(path).errorPage(400, "IRONDOOR_PUBLIC_URL")
			c.with("X-Forwarded-Host", "api.uebliche.net").get(path).errorPage(400, "IRONDOOR_PUBLIC_URL")
		}

		original := c.with("Host", "api.uebliche.net")
		says(t, original.get(loginPath).is(302).location(), url.QueryEscape("https://api.uebliche.net"+callbackPath))
		tokenIn(t, original.get(exchangePath+"?platform=build-moe").is(302).location(), "https://build.moe/signin")
		s.stop()
	}
}

func TestOnlyTheSettingChangesThePublicURL(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		first := w.start()
		token := first.login("Steve")
		first.stop()

		// Alone, the first would mean localhost, and the second the original's URL.
		for _, changes := range [][]func(*config.Settings){{withoutPublicURL}, {withMicrosoft, withoutPublicURL}} {
			s := w.start(changes...)
			s.checkToken(token).ok()
			s.get("/").is(302).hasHeader("Location", w.publicURL+"/dash")
			equal(t, "warnings that it is kept", s.log.count("remembers", w.publicURL), 1)
			s.stop()
		}
		says(t, w.refusalToStart(withMicrosoft, withoutPublicURL, func(s *config.Settings) {
			s.MicrosoftRedirectURI = "https://moved.example.test" + callbackPath
		}), "IRONDOOR_PUBLIC_URL", w.publicURL, "https://moved.example.test")
		w.start().checkToken(token).ok()
	})
}
