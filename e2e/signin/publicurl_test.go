package signin

import (
	"net/url"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

func TestCookieDomainIsCheckedAtStart(t *testing.T) {
	w := NewWorld(t)
	w.PublicURL = "https://auth.steve.duckdns.org"
	for domain, reason := range map[string]string{"duckdns.org": "public suffix", "alex.duckdns.org": "does not cover", "eve.duckdns.org": "does not cover"} {
		Says(t, w.RefusalToStart(func(s *config.Settings) { s.CookieDomain = domain }), "IRONDOOR_COOKIE_DOMAIN", reason)
	}
}

// The original's host appears only as a header here, and no redirect is followed.
func TestOriginalURLByDefaultSignsNobodyInUnderAnotherHost(t *testing.T) {
	w := NewWorld(t)
	// The second start finds the URL in the database, where nobody chose it either.
	for range 2 {
		s := w.Start(WithMicrosoft, WithoutPublicURL)
		Equal(t, "warnings of the default", s.Log.Count("https://api.uebliche.net by default", "IRONDOOR_PUBLIC_URL"), 1)
		c := s.With("Cookie", SharedCookie+"="+s.Login("Steve"))
		for _, path := range []string{"/", SignInPage, LoginPath, CallbackPath + "?code=x&state=y", ExchangePath, ExchangePath + "?platform=dash"} {
			c.Get(path).ErrorPage(400, "IRONDOOR_PUBLIC_URL")
			c.With("X-Forwarded-Host", "api.uebliche.net").Get(path).ErrorPage(400, "IRONDOOR_PUBLIC_URL")
		}

		original := c.With("Host", "api.uebliche.net")
		Says(t, original.Get(LoginPath).Is(302).Location(), url.QueryEscape("https://api.uebliche.net"+CallbackPath))
		TokenIn(t, original.Get(ExchangePath+"?platform=build-moe").Is(302).Location(), "https://build.moe/signin")
		s.Stop()
	}
}

func TestOnlyTheSettingChangesThePublicURL(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		first := w.Start()
		token := first.Login("Steve")
		first.Stop()

		// Alone, the first would mean localhost, and the second the original's URL.
		for _, changes := range [][]func(*config.Settings){{WithoutPublicURL}, {WithMicrosoft, WithoutPublicURL}} {
			s := w.Start(changes...)
			s.CheckToken(token).Ok()
			s.Get("/").Is(302).HasHeader("Location", w.PublicURL+"/dash")
			Equal(t, "warnings that it is kept", s.Log.Count("remembers", w.PublicURL), 1)
			s.Stop()
		}
		Says(t, w.RefusalToStart(WithMicrosoft, WithoutPublicURL, func(s *config.Settings) {
			s.MicrosoftRedirectURI = "https://moved.example.test" + CallbackPath
		}), "IRONDOOR_PUBLIC_URL", w.PublicURL, "https://moved.example.test")
		w.Start().CheckToken(token).Ok()
	})
}
