package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestALogoIsKnownByItsContent(t *testing.T) {
	const svg = "image/svg+xml"
	for content, want := range map[string]string{
		"\x89PNG\r\n\x1a\n": "image/png",
		"GIF89a<svg>":       "image/gif",
		"<svg></svg>":       svg,
		"<!-- Drawn by a program -->\n<svg xmlns=''/>":                           svg,
		"\ufeff<?xml version='1.0'?>\n<!DOCTYPE svg [<!ENTITY a 'b'>]>\n<svg\n>": svg,
		"<html><svg></svg>":                    "",
		"Text with <svg >":                     "",
		"":                                     "",
		"<svg>" + strings.Repeat(" ", maxLogo): "",
	} {
		path := filepath.Join(t.TempDir(), "logo.png")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		cfg, err := Settings{LogoFile: path}.Resolve()
		if (err != nil) != (want == "") || err == nil && cfg.Community.LogoType != want {
			t.Errorf("%.80q is not taken for %q: %v", content, want, err)
		}
	}
}

func TestWrongSettingsOfACommunityAreNamed(t *testing.T) {
	_, err := Settings{Name: "a\nb", LogoFile: filepath.Join(t.TempDir(), "none"), PrivacyURL: "javascript:alert(1)", Registration: "nobody"}.Resolve()
	for _, name := range []string{"IRONDOOR_NAME", "IRONDOOR_LOGO_FILE", "IRONDOOR_PRIVACY_URL", "IRONDOOR_REGISTRATION"} {
		if err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s is not in %v", name, err)
		}
	}
}

func TestTheGameNameFollowsTheCommunitys(t *testing.T) {
	cfg, err := Settings{Name: strings.Repeat("é", 60)}.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	if cfg.Game.Name != strings.Repeat("é", 45) {
		t.Errorf("the game's name is %q", cfg.Game.Name)
	}
}
