package identity_test

import (
	"regexp"
	"strings"
	"testing"

	"irondoor/internal/identity"
)

const consonants identity.Alphabet = "BCDFGHJKLMNPQRSTVWXZ"

func TestParseCode(t *testing.T) {
	fresh := consonants.NewCode()
	for typed, want := range map[string]string{
		fresh: fresh, "bcdfghjk": "BCDF-GHJK", " bc df–GHJK\n": "BCDF-GHJK", "BCDF\u00a0GHJK": "BCDF-GHJK",
		"": "", "BCDF-GHJ": "", "BCDF-GHJKL": "", "BCDA-GHJK": "", "BCDéGHJ": "", "BCD\x00GHJK": "",
	} {
		if got, ok := consonants.ParseCode(typed); got != want || ok != (want != "") {
			t.Errorf("ParseCode(%q) = %q, %t, want %q", typed, got, ok, want)
		}
	}
}

func FuzzParseCode(f *testing.F) {
	for _, seed := range []string{"BCDF-GHJK", " bcdf — ghjk", "BCD\xffGH", ""} {
		f.Add(seed)
	}
	shape := regexp.MustCompile(strings.ReplaceAll(`^[?]{4}-[?]{4}$`, "?", string(consonants)))
	f.Fuzz(func(t *testing.T, typed string) {
		code, ok := consonants.ParseCode(typed)
		if again, _ := consonants.ParseCode(strings.ToLower(code)); ok != shape.MatchString(code) || again != code {
			t.Errorf("ParseCode(%q) = %q, %t, and then %q", typed, code, ok, again)
		}
	})
}
