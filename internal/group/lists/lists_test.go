package lists

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"irondoor/internal/identity"
)

const (
	steve   = "5627dd98-e6be-4c21-b8a8-e92344183641"
	alex    = "ec561538-f3fd-461d-aff5-086b22154bce"
	other   = "6ab43178-89fd-4905-97f6-0f67d9d76fd9"
	offline = "5627dd98-e6be-3c21-b8a8-e92344183641"
	bedrock = "00000000-0000-0000-0009-01f64f65c7c3"

	whitelist = "[\n  {\n    \"uuid\": \"$S\",\n    \"name\": \"Steve\"\n  },\n  {\n    \"uuid\": \"$A\",\n    \"name\": \"Alex\"\n  }\n]"
	banList   = `[{"uuid": "$S", "name": "Steve", "created": "2026-01-02 03:04:05 +0000", "source": "Server", "expires": "forever", "reason": "Griefing"},
		{"uuid": "$A", "name": "Alex", "created": "today", "source": "Kai", "expires": "2026-03-01 12:00:00 +0100", "reason": "Spam"}]`
)

// Each sample holds Steve and Alex. The named ones hold their names too.
var (
	named = []string{
		whitelist,
		`[{"uuid": "$S", "name": "Steve", "level": 4, "bypassesPlayerLimit": false}, {"name": "Alex", "UUID": "$A", "reason": "a friend"}]`,
		"// members\n[{\"uuid\": \"$S\", \"name\": \"Steve\",}, /* new */\n{\"uuid\": \"$A\", \"name\": \"Alex\"},\n]",
		"uuid,name\n$S,Steve\n$A,Alex\n",
		"sep=;\nIn-game name;Player UUID;Note\nSteve;$S;\"builds; mines\"\n;;\nAlex; $A ;\"two\nlines\"\n",
		"Name\tRank\tUUID\nSteve\t\t$S\nAlex\tmod\t$A",
		"\"name\",\"invited by\",\"uuid\"\n\"Steve\",\"$O\",\"$S\"\n\"Alex\",\"$O\",\"$A\"",
		"uuid,name\n$S,Steve\nuuid,name\n$A,Alex\n$S,Steve",
		"$S,Steve\n$A,Alex",
		"Steve $S\nAlex $A",
	}
	bare = []string{
		`["$S", "$A"]`,
		"# members\n\n" + strings.ToUpper(steve) + " # Steve\n" + strings.ReplaceAll(alex, "-", "") + "\n$S",
		"$S, $A", "\"$S\";\"$A\";", "$S\t$A\n$A,$S",
		"  # builders, and friends\n$S\n$A # Alex",
		" # old, new\n$S,$A",
	}
)

func file(text string) File {
	return File{Content: []byte(strings.NewReplacer("$S", steve, "$A", alex, "$O", other).Replace(text))}
}

func usual() Options { return Options{Most: 20} }

// savings returns a text with every line ending and in every encoding.
func savings(t *testing.T, text string) (files []File) {
	for _, ending := range []string{"\n", "\r\n", "\r"} {
		plain := file(strings.ReplaceAll(text, "\n", ending))
		files = append(files, plain, file("\ufeff"+string(plain.Content)))
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
				content, err := unicode.UTF16(order, mark).NewEncoder().Bytes(plain.Content)
				if err != nil {
					t.Fatal(err)
				}
				files = append(files, File{Content: content})
			}
		}
	}
	return files
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for i, sample := range slices.Concat(named, bare) {
		want := []identity.Member{{ID: steve}, {ID: alex}}
		if i < len(named) {
			want[0].Name, want[1].Name = "Steve", "Alex"
		}
		for _, f := range savings(t, sample) {
			if got, err := Read(usual(), f); err != nil || !slices.Equal(got.Members, want) || len(got.Notes) > 0 {
				t.Errorf("Read(%q) = %v, %v", f.Content, got, err)
				break
			}
		}
	}
}

func TestSkippedEntriesAreReported(t *testing.T) {
	for text, want := range map[string]string{
		`[{"uuid": "$S"},` + "\n" + `{"uuid": "` + bedrock + `", "name": ".Phone"}]`: `Skipped 1 entry: line 2 (".Phone"): it is a Bedrock`,
		"$S\n" + offline:                      "line 2: it has an offline-mode UUID",
		`[{"uuid": "$S"}, {"name": "Alex"}]`:  `("Alex"): it has no UUID`,
		"uuid,name\n$S,Steve\n,Alex":          `line 3 ("Alex"): it has no UUID`,
		"$S\n" + strings.Repeat("Alex\n", 12): "and 2 more",
		`[{"uuid": "$S", "name": "Steve", "expiresOn": "2026-01-02 03:04:05 +0000"}]`: "strangers",
	} {
		if got, err := Read(usual(), file(text)); err != nil || !slices.Equal(got.UUIDs(), []string{steve}) || !strings.Contains(strings.Join(got.Notes, ""), want) {
			t.Errorf("Read(%q) = %v, %v; want Steve and %q", text, got, err, want)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	var crowd strings.Builder
	for i := range usual().Most + 1 {
		fmt.Fprintf(&crowd, "%08x%s\n", i, steve[8:])
	}
	for text, want := range map[string]string{
		"$S\n\n" + alex[1:]: `line 3: "` + alex[1:] + `" is not a UUID`,
		offline:             "offline-mode",
		bedrock:             "Bedrock",
		"Steve\nAlex":       "names cannot be used",
		"[\n\n{":            "line 3: the JSON is broken",
		"```\n[]\n```":      "line 1: the JSON is broken",
		"{}":                "must be a list",
		"[7]":               "neither a UUID",
		banList:             "ban list",
		"uuid,name,source,expires\n$S,Steve,Kai,2027-01-01":      "ban list",
		"$S,Steve,Server,forever":                                "ban list",
		"Bans\nUUID,Source,Expires\n$S,Kai,2027-01-01":           "ban list",
		"```\nname,uuid,source,expires\nSteve,$S,Kai,2027-01-01": "ban list",
		"guest,host\n$S,$A":                                      "several columns",
		"Steve,$S,$A":                                            "several UUIDs",
		"uuid,name\n$S,\"Steve\n$A,Alex":                         "quote is not closed",
		"uuid,name\n$S,Steve\n5,63E+31,Alex":                     "not a UUID",
		"name,uuid\nSteve,$S\n$A":                                "wrong column",
		"PK\x03\x04\x00\x00":                                     "Save a spreadsheet as CSV",
		crowd.String():                                           "21 players",
	} {
		if got, err := Read(usual(), file(text)); got.Members != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Read(%.60q) = %v, %v; want %q", text, got, err, want)
		}
	}
	if _, err := Read(usual(), File{Content: make([]byte, MaxSize+1)}); !identity.Is(err, identity.TooLarge) {
		t.Errorf("a file that is too large gives %v", err)
	}
}

func TestSeveralFilesAreOneList(t *testing.T) {
	got, err := Read(Options{Most: 3, Offline: true}, file(whitelist), file("$A\n"+offline), File{"phones.txt", []byte(bedrock)})
	if err != nil || !slices.Equal(got.UUIDs(), []string{steve, alex, offline}) || !strings.Contains(got.Notes[0], "phones.txt, line 1") {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := Read(usual(), file(whitelist), File{`C:\game\Banned-Players.json`, []byte("[]")}); err == nil {
		t.Error("a ban list is taken for as long as it is empty")
	}
}

func TestTheGamesBansKeepTheirEnds(t *testing.T) {
	for _, f := range savings(t, banList) {
		f.Name = "banned-players.json"
		got, err := ReadGameFile(usual(), f)
		if err != nil || len(got.Members) != 2 || !got.Members[0].Until.IsZero() || !got.Members[1].Until.Equal(time.Date(2026, 3, 1, 11, 0, 0, 0, time.UTC)) {
			t.Fatalf("ReadGameFile(%q) = %v, %v", f.Content, got, err)
		}
		f.Name = "whitelist.json"
		if got, err := ReadGameFile(usual(), f); err == nil {
			t.Fatalf("a ban list in place of the whitelist gives %v", got)
		}
	}
}

func TestNoPartOfAGameFileIsAReading(t *testing.T) {
	whole := file(whitelist).Content
	for end := range len(whole) {
		if got, err := ReadGameFile(usual(), File{Content: whole[:end]}); err == nil {
			t.Errorf("%q is read as %v", whole[:end], got)
		}
	}
	if got, err := ReadGameFile(usual(), file(`[{"uuid": "`+bedrock+`"}, 7, {"uuid": "typo"}]`)); err != nil || len(got.Members) > 0 || !strings.Contains(got.Notes[0], "3 entries") {
		t.Errorf("a whole file without a usable entry gives %v, %v", got, err)
	}
}

func FuzzRead(f *testing.F) {
	for _, sample := range slices.Concat(named, bare, []string{banList, "[] /*", "[]/"}) {
		f.Add(file(sample).Content)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		list, _ := Read(usual(), File{Content: content})
		fromGame, _ := ReadGameFile(usual(), File{"banned-players.json", content})
		for _, l := range []List{list, fromGame} {
			if again, err := Read(usual(), file(strings.Join(l.UUIDs(), "\n"))); err != nil || !slices.Equal(again.UUIDs(), l.UUIDs()) {
				t.Errorf("%v is read back as %v, %v", l, again, err)
			}
			for _, note := range l.Notes { // or the server would refuse a follower's reading
				if !identity.PlainText(note, 4000) {
					t.Errorf("the note %q is not one plain line", note)
				}
			}
		}
	})
}
