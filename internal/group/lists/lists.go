// Package lists reads the files that game servers and people keep players
// in. Call [Parse].
package lists

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/text/encoding/unicode"

	"irondoor/internal/identity"
)

// MaxSize fits a full ops.json in UTF-16.
const MaxSize = 4 << 20

const mostProblemsShown = 10

// Parse reads a whitelist.json, an ops.json, or a plain list of UUIDs. It
// returns every player once, or an error that names each unusable entry's place.
func Parse(file []byte) ([]string, error) {
	if len(file) > MaxSize {
		return nil, identity.Errorf(identity.TooLarge, "too_large", "The list of players is larger than %d MiB.", MaxSize>>20)
	}
	text, err := decode(file)
	if err != nil {
		return nil, identity.BadRequest("The list of players is %v.", err)
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "").Replace(text)
	r := reader{players: []string{}, seen: map[identity.UUID]bool{}}
	if isJSON(text) {
		r.readJSON(text)
	} else {
		r.readLines(text)
	}
	return r.result()
}

// isJSON also spots JSON under a comment or a code fence, which then gets one
// error rather than one for each of its words.
func isJSON(text string) bool {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "[") || strings.HasPrefix(line, "{") {
			return true
		}
	}
	return false
}

// decode turns UTF-16 into UTF-8. Without a byte-order mark, the zero half of
// its first character gives it away.
func decode(file []byte) (string, error) {
	var err error
	switch {
	case bytes.HasPrefix(file, []byte{0xff, 0xfe}), len(file) > 1 && file[0] != 0 && file[1] == 0:
		file, err = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder().Bytes(file)
	case bytes.HasPrefix(file, []byte{0xfe, 0xff}), len(file) > 1 && file[0] == 0:
		file, err = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Bytes(file)
	}
	if err != nil || bytes.IndexByte(file, 0) >= 0 {
		return "", errors.New("not text in UTF-8 or UTF-16")
	}
	return string(file), nil
}

type reader struct {
	players  []string
	seen     map[identity.UUID]bool
	problems []string
	failures int
}

func (r *reader) fail(place, format string, args ...any) {
	if r.failures++; r.failures <= mostProblemsShown {
		r.problems = append(r.problems, place+": "+fmt.Sprintf(format, args...))
	}
}

func (r *reader) add(place, text, name string) {
	id, ok := identity.ParseUUID(strings.TrimSpace(text))
	if name != "" {
		place += fmt.Sprintf(" (%q)", identity.Clip(name, identity.MaxNameLength))
	}
	switch {
	case text == "":
		r.fail(place, "it has no uuid")
	case !ok:
		r.fail(place, "%q is not a UUID, and names cannot be used because they change hands", identity.Clip(text, 50))
	case id[14] == '3': // the version of a UUID that is made from a name
		r.fail(place, "%s is an offline-mode UUID, which no real account has", id)
	case strings.HasPrefix(string(id), "00000000-0000-0000-"):
		r.fail(place, "%s is a placeholder or a Bedrock player's, and no Java account has it", id)
	case !r.seen[id]:
		r.seen[id] = true
		r.players = append(r.players, string(id))
	}
}

func (r *reader) readLines(text string) {
	number, separators := 0, strings.NewReplacer(",", " ", ";", " ")
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "#")
		for _, entry := range strings.Fields(separators.Replace(line)) {
			r.add(fmt.Sprintf("line %d", number), strings.Trim(entry, `"`), "")
		}
	}
}

func (r *reader) readJSON(text string) {
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); ok {
		r.fail(fmt.Sprintf("line %d", 1+strings.Count(text[:syntax.Offset], "\n")), "the JSON is broken: %v", syntax)
		return
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	if first, _ := decoder.Token(); first != json.Delim('[') {
		r.fail("line 1", "the JSON must be a list, as in whitelist.json")
		return
	}
	line, counted := 1, 0
	for number := 1; decoder.More(); number++ {
		var raw json.RawMessage
		if err := decoder.Decode(&raw); err != nil {
			r.fail(fmt.Sprintf("entry %d", number), "the JSON is broken: %v", err)
			return
		}
		start := int(decoder.InputOffset()) - len(raw)
		line, counted = line+strings.Count(text[counted:start], "\n"), start
		place := fmt.Sprintf("line %d, entry %d", line, number)

		var entry struct{ UUID, Name string }
		if json.Unmarshal(raw, &entry.UUID) != nil && json.Unmarshal(raw, &entry) != nil {
			r.fail(place, `it is neither a UUID nor an object with a "uuid"`)
			continue
		}
		r.add(place, entry.UUID, entry.Name)
	}
}

func (r *reader) result() ([]string, error) {
	if more := r.failures - len(r.problems); more > 0 {
		r.problems = append(r.problems, fmt.Sprintf("and %d more", more))
	}
	switch {
	case r.failures > 0:
		return nil, identity.BadRequest("The list of players cannot be used, so nothing was changed:\n%s", strings.Join(r.problems, "\n"))
	case len(r.players) > identity.MaxAllowedPlayers:
		return nil, identity.BadRequest("The list has %d players, and the limit is %d.", len(r.players), identity.MaxAllowedPlayers)
	}
	return r.players, nil
}
