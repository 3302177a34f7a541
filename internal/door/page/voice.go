package page

import (
	"fmt"
	"html/template"
	"time"

	"irondoor/internal/language"
	"irondoor/internal/view"
)

// Voice speaks a page's language. It travels with the data, so that the templates are
// parsed once for all languages.
type Voice struct{ language *language.Language }

// Lang is the language's tag.
func (v Voice) Lang() string { return v.language.Tag }

// T translates a text, and fills its placeholders. The text and the values are escaped, so
// the only markup is that of values from bold, code, download and Time.
func (v Voice) T(english string, values ...any) template.HTML {
	escaped := make([]string, len(values))
	for i, value := range values {
		escaped[i] = string(escape(value))
	}
	return template.HTML(language.Fill(string(escape(v.language.Say(english))), escaped...))
}

// Told translates an error's message. One without a translation is marked as English.
func (v Voice) Told(sentence string) template.HTML {
	text, translated := v.language.Retell(sentence)
	if !translated {
		return `<span lang="en">` + escape(text) + `</span>`
	}
	return escape(text)
}

// Permission translates what a built-in scope is said to do. The operator's own words stay as they are.
func (v Voice) Permission(description string) string {
	text, _ := v.language.Retell(description)
	return text
}

// Time shows a time, which the script then puts in the browser's zone.
func (v Voice) Time(t time.Time) template.HTML {
	return `<time datetime="` + escape(view.Time(t)) + `">` + escape(v.language.Date(t)) + `</time>`
}

// Client names a user agent.
func (v Voice) Client(agent string) string { return clientName(v.language, agent) }

// Part is the data of a template that pages share.
type Part struct {
	Voice
	It any
}

// With hands the voice on to such a template.
func (v Voice) With(it any) Part { return Part{v, it} }

func escape(value any) template.HTML {
	if markup, ok := value.(template.HTML); ok {
		return markup
	}
	return template.HTML(template.HTMLEscapeString(fmt.Sprint(value)))
}

func bold(value any) template.HTML { return "<b>" + escape(value) + "</b>" }

func code(value any) template.HTML { return "<code>" + escape(value) + "</code>" }

// download links to a path that the template spells out, so it needs no check as a URL.
func download(path string, label any) template.HTML {
	return `<a href="` + escape(path) + `" download>` + escape(label) + "</a>"
}
