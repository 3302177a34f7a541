package lists

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"time"

	"github.com/tidwall/jsonc"
)

// gameTime is how the game writes the end of a ban.
const gameTime = "2006-01-02 15:04:05 -0700"

// JSON under a comment or a code fence counts too, and then gets one error rather
// than one for each of its words.
var jsonStart = regexp.MustCompile(`(?m)^\s*[\[{]\s*($|["{}\[\]/\d])`)

func isJSON(text []byte) bool { return jsonStart.Match(text) }

// jsonEntry holds the fields that matter. Others are ignored.
type jsonEntry struct {
	UUID                                              string
	Name, Created, Source, Expires, Reason, ExpiresOn json.RawMessage
}

func (j jsonEntry) has(field string) bool {
	return map[string]bool{"created": j.Created != nil, "source": j.Source != nil, "expires": j.Expires != nil, "reason": j.Reason != nil}[field]
}

// stringIn returns "" for any value but a string.
func stringIn(raw json.RawMessage) (text string) {
	if raw != nil {
		_ = json.Unmarshal(raw, &text)
	}
	return text
}

// readJSON reads a list of UUIDs, or of objects with one. Unless it is strict, an
// entry that is neither is only skipped.
func (r *reader) readJSON(text []byte, strict bool) {
	if !json.Valid(text) {
		text = jsonc.ToJSON(text) // blanks comments and trailing commas, and keeps each line in its place
		if syntax, broken := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); broken {
			r.note(&r.mistakes, entry{line: 1 + bytes.Count(text[:syntax.Offset], []byte("\n"))}, "the JSON is broken: %v", syntax)
			return
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	if first, _ := decoder.Token(); first != json.Delim('[') {
		r.note(&r.mistakes, entry{line: 1}, "the JSON must be a list, as in whitelist.json")
		return
	}
	garbled := &r.skipped
	if strict {
		garbled = &r.mistakes
	}
	for line, counted := 1, 0; decoder.More(); {
		start := len(text) - len(bytes.TrimLeft(text[decoder.InputOffset():], ", \t\n"))
		line, counted = line+bytes.Count(text[counted:start], []byte("\n")), start
		var j jsonEntry
		var err error
		if text[start] == '"' {
			err = decoder.Decode(&j.UUID)
		} else {
			err = decoder.Decode(&j)
		}
		e := entry{line: line, uuid: j.UUID, name: stringIn(j.Name)}
		if err != nil {
			r.note(garbled, e, `it is neither a UUID nor an object with a "uuid"`)
			continue
		}
		if j.Expires != nil || j.Source != nil {
			r.bans = r.bans || isBanList(j.has) || stringIn(j.Expires) == "forever"
			e.until, _ = time.Parse(gameTime, stringIn(j.Expires)) // the game takes any other for permanent too
		}
		r.cache = r.cache || j.ExpiresOn != nil
		r.add(e, garbled)
	}
}
