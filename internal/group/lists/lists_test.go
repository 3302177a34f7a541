package lists

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"irondoor/internal/identity"
)

const (
	steve = "5627dd98-e6be-4c21-b8a8-e92344183641"
	alex  = "ec561538-f3fd-461d-aff5-086b22154bce"
)

var samples = []string{
	`[{"uuid": "` + steve + `", "name": "Steve"},` + "\r\n" + `{"uuid": "` + alex + `", "level": 4}]`,
	`["` + steve + `", "` + alex + `"]`,
	"# members\r\n\r\n" + strings.ToUpper(steve) + " # Steve\r" + strings.ReplaceAll(alex, "-", "") + "\n" + steve,
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, sample := range samples {
		files := []string{sample, "\ufeff" + sample}
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
				file, err := unicode.UTF16(order, mark).NewEncoder().String(sample)
				if err != nil {
					t.Fatal(err)
				}
				files = append(files, file)
			}
		}
		for _, file := range files {
			if got, err := Parse([]byte(file)); err != nil || !slices.Equal(got, []string{steve, alex}) {
				t.Errorf("Parse(%q) = %v, %v", file, got, err)
			}
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	var crowd strings.Builder
	for i := range identity.MaxAllowedPlayers + 1 {
		fmt.Fprintf(&crowd, "%08x%s\n", i, steve[8:])
	}
	for file, want := range map[string]string{
		steve + "\n\nAlex":                     `line 3: "Alex" is not a UUID`,
		"5627dd98-e6be-3c21-b8a8-e92344183641": "offline-mode",
		"00000000-0000-0000-0009-01f64f65c7c3": "Bedrock",
		"[\n" + `{"name": "Alex"}]`:            `line 2, entry 1 ("Alex"): it has no uuid`,
		"[\n\n{":                               "line 3: the JSON is broken",
		"// members\n[]":                       "line 1: the JSON is broken",
		"{}":                                   "must be a list",
		"[7]":                                  "neither a UUID",
		"PK\x03\x04\x00\x00":                   "not text",
		strings.Repeat("Alex\n", 12):           "and 2 more",
		strings.Repeat(" ", MaxSize+1):         "larger than",
		crowd.String():                         "10001 players",
	} {
		if got, err := Parse([]byte(file)); got != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%.60q) = %d players, %v; want %q", file, len(got), err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, sample := range samples {
		f.Add([]byte(sample))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		players, err := Parse(file)
		if err != nil {
			return
		}
		if again, err := Parse([]byte(strings.Join(players, "\n"))); err != nil || !slices.Equal(again, players) {
			t.Errorf("%v is read back as %v, %v", players, again, err)
		}
	})
}
