package config

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"irondoor/internal/identity"
)

// EnvFile is a settings file, in the form that systemd reads too: one NAME=value a line,
// where $ and # in a value are only text. Libraries for .env files expand those.
type EnvFile struct {
	lines  []string
	Values map[string]string
}

var (
	assignment = regexp.MustCompile(`^\s*(?:export\s+)?([A-Za-z_]\w*)\s*=\s*(.*?)\s*$`)
	// A shell drops such an end and systemd keeps it, so neither reading is safe. "Server #1" is no comment.
	trailingComment = regexp.MustCompile(`\s(#(\D|$)|;\s)`)
)

// ParseEnvFile reads such a file, however an editor has saved it. Its errors repeat no value.
func ParseEnvFile(content []byte) (*EnvFile, error) {
	text, _, err := transform.String(textunicode.BOMOverride(transform.Nop), string(content))
	if err != nil || strings.Contains(text, "\x00") {
		return nil, errors.New("it is not text in UTF-8")
	}
	f := &EnvFile{Values: map[string]string{}}
	for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)) {
		f.lines = append(f.lines, strings.TrimSuffix(line, "\n"))
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' || line[0] == ';' {
			continue
		}
		parts := assignment.FindStringSubmatch(line)
		if parts == nil {
			return nil, fmt.Errorf("line %d is not NAME=value", len(f.lines))
		}
		value, closed := unquote(parts[2])
		if !closed {
			return nil, fmt.Errorf("line %d opens a quote that does not close at its end", len(f.lines))
		}
		if value == parts[2] && trailingComment.MatchString(line) {
			return nil, fmt.Errorf("line %d seems to end in a comment: give that a line of its own, or put the whole value in quotes", len(f.lines))
		}
		f.Values[parts[1]] = value
	}
	return f, nil
}

func unquote(value string) (_ string, closed bool) {
	switch {
	case value == "" || value[0] != '"' && value[0] != '\'':
		return value, true
	case len(value) < 2 || value[len(value)-1] != value[0]:
		return "", false
	case value[0] == '"':
		return strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\$`, `$`, "\\`", "`").Replace(value[1 : len(value)-1]), true
	}
	return value[1 : len(value)-1], true
}

// quote adds quotes only where they are needed, since Docker takes them for part of the value.
func quote(value string) string {
	switch {
	case value == strings.TrimSpace(value) && !strings.Contains(value, `\`) && strings.IndexAny(value, `"'`) != 0 && !trailingComment.MatchString(value):
		return value
	case !strings.Contains(value, "'"):
		return "'" + value + "'"
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(value) + `"`
}

// CheckLine refuses text that some reader of a settings file, or a terminal, would not take
// for one line as it stands. Its error follows a subject, and does not repeat the text.
func CheckLine(text string) error {
	if !utf8.ValidString(text) {
		return errors.New("is not in the encoding UTF-8")
	}
	for _, r := range text {
		switch {
		case strings.ContainsRune("\n\v\f\r\u0085\u2028\u2029", r):
			return fmt.Errorf("holds a line break (%U)", r)
		case !identity.PlainText(string(r), 1):
			return fmt.Errorf("holds a control character (%U)", r)
		case unicode.Is(unicode.Noncharacter_Code_Point, r): // systemd refuses the whole file
			return fmt.Errorf("holds a code that is no character (%U)", r)
		}
	}
	return nil
}

// Set changes one setting, unless its value would not read back as it is. It takes the
// place of the line that counts now, or else of its example in a comment.
func (f *EnvFile) Set(name, value string) error {
	if old, known := f.Values[name]; known && old == value {
		return nil
	}
	if err := CheckLine(value); err != nil {
		return fmt.Errorf("the value for %s %w, so it cannot go in the settings file", name, err)
	}
	f.Values[name] = value
	place := slices.IndexFunc(f.lines, func(line string) bool { return strings.HasPrefix(line, "#"+name+"=") })
	for i, line := range f.lines {
		if parts := assignment.FindStringSubmatch(strings.TrimSpace(line)); parts != nil && parts[1] == name {
			place = i
		}
	}
	if place < 0 {
		place, f.lines = len(f.lines), append(f.lines, "")
	}
	f.lines[place] = name + "=" + quote(value)
	return nil
}

// Bytes returns the file, with every other line as it was.
func (f *EnvFile) Bytes() []byte { return []byte(strings.Join(f.lines, "\n") + "\n") }

// SettingsFrom fills in Settings by their variables' names.
func SettingsFrom(lookUp func(name string) string) (s Settings) {
	for field, value := range reflect.ValueOf(&s).Elem().Fields() {
		value.SetString(lookUp(field.Tag.Get("env")))
	}
	return s
}

// FromEnvironment returns a variable, and whether it wins over a settings file. A secret
// and its _FILE are one setting, so either of them there outranks both in the file.
func FromEnvironment(name string) (value string, wins bool) {
	value, wins = os.LookupEnv(name)
	twin, isFile := strings.CutSuffix(name, "_FILE")
	if !isFile {
		twin += "_FILE"
	}
	return value, wins || os.Getenv(twin) != ""
}
