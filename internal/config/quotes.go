package config

import (
	"reflect"
	"strings"
)

const quotesCount = "is wrapped in quotes, which count as part of it"

// noteQuotes remembers a value that still has the quotes which a shell would
// have removed, and which `docker run --env-file` passes on. They are never
// stripped, since keys may be sealed under a secret that includes them.
func (p *parser) noteQuotes(name, value string) {
	for _, pair := range [][2]string{{`"`, `"`}, {"'", "'"}, {"“", "”"}, {"‘", "’"}} {
		if rest, opens := strings.CutPrefix(strings.TrimSpace(value), pair[0]); opens && strings.HasSuffix(rest, pair[1]) {
			p.quoted = append(p.quoted, name)
		}
	}
}

func (p *parser) noteQuotedSettings(s Settings) {
	for field, value := range reflect.ValueOf(s).Fields() {
		p.noteQuotes(field.Tag.Get("env"), value.String())
	}
}

// quoteWarnings repeats no value, since some are secrets.
func (p *parser) quoteWarnings() (warnings []string) {
	for _, name := range p.quoted {
		advice := "remove them unless they are meant"
		if name == "IRONDOOR_SECRET" {
			advice = "once keys are sealed under it, remove them only with `irondoor keys reseal`"
		}
		warnings = append(warnings, "the value of "+name+" "+quotesCount+"; "+advice)
	}
	return warnings
}
