package config

import (
	"maps"
	"strings"
	"testing"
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
		f.Set(name, "same")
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

// FuzzEnvFile checks that a value comes back as it was set, and that no other changes.
func FuzzEnvFile(f *testing.F) {
	f.Add("#A=\nB='x'\r\n", `"it's" \$`)
	f.Add("\xff\xfeA\x00=\x00", " b\u00a0")
	f.Add("", "a # b")
	f.Add("\ufeffexport A=\"b\"\n", "'")
	f.Fuzz(func(t *testing.T, content, value string) {
		file, err := ParseEnvFile([]byte(content))
		if err != nil || strings.ContainsAny(value, "\r\n\x00") {
			return
		}
		file.Set("A", value)
		again, err := ParseEnvFile(file.Bytes())
		if err != nil || !maps.Equal(again.Values, file.Values) || again.Values["A"] != value {
			t.Fatalf("%q reads as %+v and %v, want %q", file.Bytes(), again, err, file.Values)
		}
	})
}
