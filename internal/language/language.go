// Package language holds what a player reads in each language on offer. A message's key is
// its English text, so English needs no translation, and is what an unknown text falls
// back to. A language is one file in messages, named by its BCP 47 tag.
package language

import (
	"embed"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"time"
)

//go:embed messages/*.json
var files embed.FS

// English is the tag of the language that the keys are in.
const English = "en"

// Language is one file of messages. It is never changed once it is read.
type Language struct {
	Tag        string `json:"-"`
	Name       string `json:"name"`       // in the language itself
	DateLayout string `json:"dateLayout"` // as for [time.Time.Format]
	// Texts are asked for by their key. Each %s stands for a value, and %[2]s picks the second.
	Texts map[string]string `json:"texts"`
	// Reports are sentences that the rules have written out already, with at most one value in each.
	Reports map[string]string `json:"reports"`
}

var all = sync.OnceValue(func() (languages []*Language) {
	entries, _ := files.ReadDir("messages") // what is embedded can be read
	for _, entry := range entries {
		l := &Language{Tag: strings.TrimSuffix(entry.Name(), ".json")}
		content, _ := files.ReadFile("messages/" + entry.Name())
		if err := json.Unmarshal(content, l); err != nil {
			panic(fmt.Sprintf("messages/%s: %v", entry.Name(), err))
		}
		languages = append(languages, l)
	}
	return languages
})

// All lists the languages in the order of their tags.
func All() []*Language { return all() }

// Find returns the language with exactly that tag, or nil.
func Find(tag string) *Language {
	for _, l := range All() {
		if l.Tag == tag {
			return l
		}
	}
	return nil
}

// Say translates a text, and puts the values in its placeholders.
func (l *Language) Say(english string, values ...string) string {
	text, known := l.Texts[english]
	if !known {
		text = english
	}
	return Fill(text, values...)
}

// Fill puts values in a text's placeholders. Without values, it leaves the text alone.
func Fill(text string, values ...string) string {
	if len(values) == 0 {
		return text
	}
	args := make([]any, len(values))
	for i, value := range values {
		args[i] = value
	}
	return fmt.Sprintf(text, args...)
}

// Retell translates a finished English sentence, such as an error's message, and reports
// whether the result is in this language. It goes by the words and not by an error's code,
// since one code has many messages, and a failed sign-in's message arrives alone in a URL.
func (l *Language) Retell(sentence string) (string, bool) {
	// A value could hold another report's first words, so the report that explains most wins.
	var best, value string
	for report := range l.Reports {
		before, after, open := strings.Cut(report, "%s")
		rest, begins := strings.CutPrefix(sentence, before)
		middle, ends := strings.CutSuffix(rest, after)
		if begins && ends && (open || middle == "") && len(report) > len(best) {
			best, value = report, middle
		}
	}
	if best == "" {
		return sentence, l.Tag == English
	}
	return strings.Replace(l.Reports[best], "%s", value, 1), true
}

// Date writes a time in UTC.
func (l *Language) Date(t time.Time) string { return t.UTC().Format(l.DateLayout) }
