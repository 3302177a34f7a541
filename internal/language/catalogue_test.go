package language

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

// sameAsEnglish lists the words that a language shares with English.
var sameAsEnglish = map[string][]string{"de": {"Sandbox", "Admin"}, "es": {"Error %s: %s"}, "fr": {"Services", "Admin"}, "pt-BR": {"Admin"}}

// faults says what is wrong with one section of a file.
func faults(messages map[string]string, wanted set, same []string) (found []string) {
	for key := range wanted {
		if messages[key] == "" {
			found = append(found, fmt.Sprintf("missing: %q", key))
		}
	}
	for key, text := range messages {
		values := []string{"<1>", "<2>", "<3>", "<4>"}[:strings.Count(key, "%s")]
		filled := Fill(text, values...)
		switch {
		case !wanted[key]:
			found = append(found, fmt.Sprintf("unused: %q", key))
		case text == key && !slices.Contains(same, key):
			found = append(found, fmt.Sprintf("untranslated: %q", key))
		case strings.Contains(filled, "%") || slices.ContainsFunc(values, func(v string) bool { return strings.Count(filled, v) != 1 }):
			found = append(found, fmt.Sprintf("placeholders differ: %q", key))
		}
	}
	slices.Sort(found)
	return found
}

func TestEveryLanguageSaysAllThatAPlayerSees(t *testing.T) {
	s := readSources(t)
	for _, l := range All() {
		for report, text := range l.Reports {
			if s.literals[report] { // what one language translates, all must
				s.reports[report] = true
			}
			if strings.Count(report, "%") > 1 || strings.Contains(text, "%[") {
				t.Errorf("%s.json: a report takes one plain %%s at most: %q", l.Tag, report)
			}
		}
	}
	moment := time.Date(2031, 11, 25, 17, 48, 0, 0, time.UTC)
	for _, l := range All() {
		if back, _ := time.Parse(l.DateLayout, l.Date(moment)); !back.Equal(moment) || l.Name == "" || Match(l.Tag) != l {
			t.Errorf("%s.json needs a name, a dateLayout that keeps the minute, and a tag of its own", l.Tag)
		}
		if l.Tag == English {
			continue
		}
		for section, found := range map[string][]string{"texts": faults(l.Texts, s.texts, sameAsEnglish[l.Tag]), "reports": faults(l.Reports, s.reports, nil)} {
			for _, fault := range found {
				t.Errorf("%s.json, %s, %s", l.Tag, section, fault)
			}
		}
	}
}

func TestEachKindOfFaultIsSeen(t *testing.T) {
	got := faults(map[string]string{"Old": "Alt", "Same": "Same", "Hi %s": "Hallo", "Bye": "Tschüss %s", "%s on %s": "%[2]s: %[1]s"},
		set{"New": true, "Same": true, "Hi %s": true, "Bye": true, "%s on %s": true}, nil)
	if want := []string{`missing: "New"`, `placeholders differ: "Bye"`, `placeholders differ: "Hi %s"`, `untranslated: "Same"`, `unused: "Old"`}; !slices.Equal(got, want) {
		t.Errorf("found %q, want %q", got, want)
	}
	s := sources{texts: set{}}
	got = s.readTemplate(`{{define "main"}}<p class="a">Bare</p><img alt="Face"> {{$.T "Good %s" (bold .X)}}.{{end}}{{define "chart"}}Figures{{end}}`)
	if !slices.Equal(got, []string{"Bare", "Face"}) || !maps.Equal(s.texts, set{"Good %s": true}) {
		t.Errorf("found %q bypassing, and the texts %v", got, s.texts)
	}
}
