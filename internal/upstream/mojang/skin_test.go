package mojang

import (
	"encoding/base64"
	"fmt"
	"regexp"
	"testing"
)

const textureHost = "https://textures.example.org"

func profileWithSkin(link string) []byte {
	value := fmt.Appendf(nil, `{"textures":{"SKIN":{"url":%q}}}`, link)
	return fmt.Appendf(nil, `{"properties":[{"name":"textures","value":%q}]}`, base64.StdEncoding.EncodeToString(value))
}

func skinLinks() map[string]string {
	return map[string]string{
		"http://textures.example.org/texture/0a":                   textureHost + "/texture/0a",
		"https://TEXTURES.example.org/texture/0a?b=c":              textureHost + "/texture/0a",
		"https://textures.example.org:8443/texture/0a":             "",
		"https://textures.example.org.test/texture/0a":             "",
		"https://textures.example.org@other.test/texture/0":        "",
		"https://textures.example.org/texture/../0a":               "",
		"https://textures.example.org/textures/texture/skin/0a":    textureHost + "/textures/texture/skin/0a",
		"https://other.test/textures/texture/skin/0a":              "",
		"https://textures.example.org/textures/texture/skin/../0a": "",
		"https://textures.example.org/admin/texture/skin/0a":       "",
		"file:///texture/0a":                                       "",
		"":                                                         "",
	}
}

func TestSkinURL(t *testing.T) {
	for link, want := range skinLinks() {
		if got, ok := skinURL(profileWithSkin(link), textureHost); got != want || ok != (want != "") {
			t.Errorf("%q gave %q, %t", link, got, ok)
		}
	}
}

func FuzzSkinURL(f *testing.F) {
	safe := regexp.MustCompile(`^https://textures\.example\.org/(textures?|texture/skin|textures/texture/skin)/[0-9a-f]+$`)
	for link := range skinLinks() {
		f.Add(link)
		f.Add(string(profileWithSkin(link)))
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, profile := range [][]byte{[]byte(text), profileWithSkin(text)} {
			if got, ok := skinURL(profile, textureHost); ok != safe.MatchString(got) {
				t.Errorf("%q gave %q, %t", profile, got, ok)
			}
		}
	})
}
