package config

import (
	"maps"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestEnvFileHoweverItIsSaved(t *testing.T) {
	for content, want := range map[string]string{
		"A=b":                           "b",
		"\ufeffA=b\r\n":                 "b",
		"\xff\xfeA\x00=\x00\xe9\x00":    "é",
		"# caf\xe9\r; note\r\rA=b":      "b",
		"  export A = b c \t":           "b c",
		"A=first\nA=":                   "",
		"A=$HOME #1":                    "$HOME #1",
		`A=C:\games\new`:                `C:\games\new`,
		`A=Steve's`:                     "Steve's",
		`A=' \\ "b" '`:                  ` \\ "b" `,
		`A="\\ \" \$ \n"`:               `\ " $ \n`,
		"A=postgres://db/x?sslmode=off": "postgres://db/x?sslmode=off",
	} {
		f, err := ParseEnvFile([]byte(content))
		if err != nil || !maps.Equal(f.Values, map[string]string{"A": want}) {
			t.Errorf("%q gives %+v and %v, want %q", content, f, err, want)
		}
	}
}

func TestEnvFileNamesAWrongLineAndNotItsValue(t *testing.T) {
	for _, line := range []string{"hush", "A: hush", `A="hush`, `A='hush' # note`, "A=hush # note", "A= #hush", "=hush", "A B=hush"} {
		_, err := ParseEnvFile([]byte("B=c\n" + line))
		if err == nil || !strings.Contains(err.Error(), "line 2") || strings.Contains(err.Error(), "hush") {
			t.Errorf("%q gives %v", line, err)
		}
	}
}

func TestEnvFileSetKeepsTheOtherLines(t *testing.T) {
	f, err := ParseEnvFile([]byte("# About A\n#A=example\n\nB=1\nB=2\nC='same'\n"))
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"A", "B", "C", "D"} {
		if err := f.Set(name, "same"); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := string(f.Bytes()), "# About A\nA=same\n\nB=1\nB=same\nC='same'\nD=same\n"; got != want {
		t.Errorf("the file is %q, want %q", got, want)
	}
}

func TestASecretInTheEnvironmentOutranksBothFormsInAFile(t *testing.T) {
	t.Setenv("IRONDOOR_TEST_A", "x")
	t.Setenv("IRONDOOR_TEST_B_FILE", "x")
	t.Setenv("IRONDOOR_TEST_C", "")
	for name, want := range map[string]bool{"A": true, "A_FILE": true, "B": true, "C": true, "C_FILE": false, "D": false} {
		if _, wins := FromEnvironment("IRONDOOR_TEST_" + name); wins != want {
			t.Errorf("for %s, the environment wins: %v", name, wins)
		}
	}
}

func TestEnvFileRefusesWhatIsNotText(t *testing.T) {
	if _, err := ParseEnvFile([]byte("A\x00=\x00b\x00")); err == nil || !strings.Contains(err.Error(), "UTF-8") {
		t.Errorf("UTF-16 without its mark gives %v", err)
	}
}

func TestEnvFileSetRefusesWhatIsNotOneLine(t *testing.T) {
	for character, cause := range map[string]string{
		"\n": "line break (U+000A)", "\r": "line break", "\u0085": "line break", "\u2028": "line break",
		"\x00": "control character", "\x1b": "control character", "\u202e": "control character",
		"\xe9": "UTF-8", "\uffff": "no character", "\ufdd0": "no character",
	} {
		f, err := ParseEnvFile([]byte("A=b\n"))
		if err != nil {
			t.Fatal(err)
		}
		err = f.Set("A", "hush"+character+"B=c")
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%q gives %v, want %q and no value", character, err, cause)
		}
		if string(f.Bytes()) != "A=b\n" || f.Values["A"] != "b" {
			t.Errorf("%q has changed the file to %q", character, f.Bytes())
		}
	}
}

// systemdValue matches the values that systemd.exec(5) reads without joining lines or pieces.
var systemdValue = regexp.MustCompile(`^(?:'([^']*)'|"((?:[^"\\]|\\["\\])*)"|([^\s'"\\](?:[^\\]*[^\s\\])?)?)$`)

// asSystemdReads reads a value as it is written in a file, independently of [ParseEnvFile].
func asSystemdReads(written string) (value string, understood bool) {
	parts := systemdValue.FindStringSubmatch(written)
	if parts == nil || !utf8.ValidString(written) || strings.ContainsAny(written, "\r\n\x00") {
		return "", false
	}
	return parts[1] + strings.NewReplacer(`\\`, `\`, `\"`, `"`).Replace(parts[2]) + parts[3], true
}

// FuzzEnvFile checks that a value is refused, or else comes back as it was set, and that no other changes.
func FuzzEnvFile(f *testing.F) {
	f.Add("#A=\nB='x'\r\n", `"it's" \$`)
	f.Add("\xff\xfeA\x00=\x00", " b\u00a0")
	f.Add("\ufeffexport A=\"b\"\n", "'")
	for _, value := range []string{"a # b", "a\nB=c", "a\rB=c", "a\x00", "a\u2028B=c", `C:\games\`, "$B `c`", "\xe9"} {
		f.Add("B=b\n", value)
	}
	f.Fuzz(func(t *testing.T, content, value string) {
		file, err := ParseEnvFile([]byte(content))
		if err != nil {
			return
		}
		before, want := string(file.Bytes()), maps.Clone(file.Values)
		if err := file.Set("A", value); err == nil {
			want["A"] = value
		}
		again, err := ParseEnvFile(file.Bytes())
		if err != nil || !maps.Equal(again.Values, want) {
			t.Fatalf("%q reads as %+v and %v, want %q", file.Bytes(), again, err, want)
		}
		if string(file.Bytes()) == before {
			return
		}
		if read, understood := asSystemdReads(quote(value)); !understood || read != value {
			t.Fatalf("systemd reads %q as %q, want %q", quote(value), read, value)
		}
	})
}
