package language

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for header, want := range map[string]string{
		"de": "de", "de-AT,en;q=0.8": "de", "en-GB,de;q=0.9": "en", "en;q=0.2, fr;q=0.9": "fr", "ja,ru;q=0.1": "ru", "es-419": "es",
		"pt": "pt-BR", "pt-PT": "pt-BR", "PT_br": "pt-BR", "zh-CN": "zh-Hans", "zh-TW,zh;q=0.9,en;q=0.8": "zh-Hans",
		"de;q=0,es;q=0.1": "es", "fr," + strings.Repeat("de-DE;q=0.1,", 5000): "fr",
		"": "", "*": "", "und": "", "ja": "", "be": "", "uk": "", "af": "", "de;q=0": "", "de;q=x": "", "<b>": "", "../en": "",
	} {
		got := ""
		if l := Match(header); l != nil {
			got = l.Tag
		}
		if got != want {
			t.Errorf("%.40q gives %q, want %q", header, got, want)
		}
	}
}

func TestRetell(t *testing.T) {
	l := &Language{Tag: "de", Reports: map[string]string{
		"Try again.": "Nochmal.", "We disabled %s.": "%s ist aus.", "%s is for members only.": "Nur Mitglieder: %s.",
	}}
	for sentence, want := range map[string]string{
		"Try again.": "Nochmal.", "We disabled 100%s <b>.": "100%s <b> ist aus.",
		"We disabled X is for members only.": "Nur Mitglieder: We disabled X.",
		"Try again. Or not.":                 "", "We disabled": "", "": "",
	} {
		got, translated := l.Retell(sentence)
		if translated != (want != "") || translated && got != want || !translated && got != sentence {
			t.Errorf("%q gives %q, %v, want %q", sentence, got, translated, want)
		}
	}
}
