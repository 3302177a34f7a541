package config

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func withApp(s Settings) Settings {
	s.MicrosoftClientID, s.MicrosoftClientSecret = "app", "hunter2"
	return s
}

func resolve(t *testing.T, s Settings) *Config {
	t.Helper()
	cfg, err := s.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func TestTheOriginalsDefaults(t *testing.T) {
	for name, c := range map[string]struct {
		settings Settings
		warned   bool
	}{
		"only the two variables": {Settings{}, true},
		"its public URL":         {Settings{PublicURL: "https://API.uebliche.net:443/"}, false},
		"its redirect URI":       {Settings{MicrosoftRedirectURI: "https://api.uebliche.net/v1/auth/microsoft/callback"}, false},
	} {
		cfg := resolve(t, withApp(c.settings))
		for _, row := range [][2]string{
			{cfg.Origin, "https://api.uebliche.net"},
			{cfg.Microsoft.RedirectURI, "https://api.uebliche.net/v1/auth/microsoft/callback"},
			{cfg.Platforms["dash"], "https://dash.uebliche.net"},
			{cfg.Platforms["build-moe"], "https://build.moe/signin"},
			{strings.Join(cfg.Microsoft.Scopes, " "), "XboxLive.signin offline_access"},
			{strings.Join(cfg.RedirectHosts, " "), "localhost 127.0.0.1 *.uebliche.net"},
			{cfg.CookieDomain, ""},
		} {
			if row[0] != row[1] {
				t.Errorf("%s: got %q, want %q", name, row[0], row[1])
			}
		}
		if warned := strings.Contains(fmt.Sprint(cfg.Warnings), "IRONDOOR_PUBLIC_URL"); warned != c.warned || (cfg.OriginSource == FromOriginal) != c.warned {
			t.Errorf("%s: source %d, warnings %q", name, cfg.OriginSource, cfg.Warnings)
		}
	}
}

func TestNoDefaultLeadsToTheOriginalFromElsewhere(t *testing.T) {
	for _, c := range []struct {
		settings     Settings
		origin, host string
	}{
		{Settings{}, "http://localhost:8080", ""},
		{withApp(Settings{PublicURL: "http://127.0.0.1:9000"}), "http://127.0.0.1:9000", ""},
		{withApp(Settings{PublicURL: "https://auth.example.org"}), "https://auth.example.org", "auth.example.org"},
		{withApp(Settings{MicrosoftRedirectURI: "https://auth.example.org/v1/auth/microsoft/callback"}), "https://auth.example.org", "auth.example.org"},
		{withApp(Settings{PublicURL: "https://api.uebliche.net.example.org"}), "https://api.uebliche.net.example.org", "api.uebliche.net.example.org"},
		{withApp(Settings{PublicURL: "https://api.uebliche.net:8443"}), "https://api.uebliche.net:8443", "api.uebliche.net"},
		{withApp(Settings{PublicURL: "http://api.uebliche.net"}), "http://api.uebliche.net", "api.uebliche.net"},
	} {
		cfg := resolve(t, c.settings)
		if cfg.Origin != c.origin || cfg.DashOrigin != c.origin || cfg.Microsoft.RedirectURI != c.origin+"/v1/auth/microsoft/callback" ||
			!maps.Equal(cfg.Platforms, map[string]string{"dash": c.origin + "/dash"}) ||
			!slices.Equal(cfg.RedirectHosts, strings.Fields("localhost 127.0.0.1 "+c.host)) || cfg.CookieDomain != "" {
			t.Errorf("under %s: %v", c.origin, cfg.Summary())
		}
	}
}

func TestCookieDomain(t *testing.T) {
	for _, c := range []struct{ host, typed, want, mistake string }{
		{"auth.example.org", "example.org", "example.org", ""},
		{"auth.example.org", " .Example.ORG", "example.org", ""},
		{"auth.example.org:8443", "auth.example.org", "auth.example.org", ""},
		{"auth.example.org", "org", "", "public suffix"},
		{"auth.example.co.uk", "co.uk", "", "public suffix"},
		{"mine.duckdns.org", "duckdns.org", "", "public suffix"},
		{"auth.localhost", "localhost", "", "public suffix"},
		{"auth.example.org", "ample.org", "", "does not cover"},
		{"example.org", "auth.example.org", "", "does not cover"},
		{"192.0.2.1", "0.2.1", "", "IRONDOOR_COOKIE_DOMAIN"},
		{"auth.example.org", "https://example.org", "", "not a domain"},
	} {
		cfg, err := Settings{PublicURL: "https://" + c.host, CookieDomain: c.typed}.Resolve()
		if err != nil && (c.mistake == "" || !strings.Contains(err.Error(), c.mistake)) || err == nil && cfg.CookieDomain != c.want {
			t.Errorf("%+v: %+v, %v", c, cfg, err)
		}
	}
}

func TestBrowserMistakesNameTheirSetting(t *testing.T) {
	for _, c := range []struct {
		name     string
		settings Settings
	}{
		{"MICROSOFT_CLIENT_SECRET", Settings{MicrosoftClientID: "app"}},
		{"MICROSOFT_CLIENT_ID", Settings{MicrosoftClientSecret: "hunter2"}},
		{"MICROSOFT_CLIENT_SECRET", withApp(Settings{MicrosoftClientSecretFile: "both"})},
		{"MICROSOFT_CLIENT_SECRET_FILE", Settings{MicrosoftClientID: "app", MicrosoftClientSecretFile: filepath.Join(t.TempDir(), "absent")}},
		{"MICROSOFT_REDIRECT_URI", withApp(Settings{MicrosoftRedirectURI: "/callback"})},
		{"MICROSOFT_DASH_REDIRECT", Settings{MicrosoftDashRedirect: "https://example.org/#/signin"}},
		{"IRONDOOR_REDIRECT_HOSTS", Settings{RedirectHosts: "*.co.uk"}},
		{"IRONDOOR_REDIRECT_HOSTS", Settings{RedirectHosts: "https://example.org"}},
		{"IRONDOOR_PLATFORMS", Settings{Platforms: "dash=https://example.org"}},
		{"IRONDOOR_PLATFORMS", Settings{Platforms: "a=https://example.org,a=https://example.com"}},
	} {
		if _, err := c.settings.Resolve(); err == nil || !strings.Contains(err.Error(), c.name+":") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}

func TestClientSecretFromAFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(file, []byte("hunter2\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg := resolve(t, Settings{MicrosoftClientID: "app", MicrosoftClientSecretFile: file})
	if cfg.Microsoft.ClientSecret != "hunter2" || strings.Contains(fmt.Sprint(cfg.Summary()), "hunter2") {
		t.Errorf("secret %q, summary %v", cfg.Microsoft.ClientSecret, cfg.Summary())
	}
}
