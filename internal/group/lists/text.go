package lists

import (
	"encoding/csv"
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"irondoor/internal/identity"
)

var (
	// nearUUID is a word that was meant as a UUID, or was one before a spreadsheet made a number of it.
	nearUUID   = regexp.MustCompile(`[[:xdigit:]-]{20}|^\d[.,]?\d*E\+\d\d$`)
	playerName = regexp.MustCompile(`^[.*]?\w{1,16}$`)
	comment    = regexp.MustCompile(`#.*|(^|\s)//.*`)

	uuidHeading = regexp.MustCompile(`^(player|minecraft|mc|user)?(uu)?id$`)
	nameHeading = regexp.MustCompile(`^((player|minecraft|mc|user|ingame)*name|player|ign)$`)
)

func isUUID(text string) bool {
	_, ok := identity.ParseUUID(strings.TrimSpace(text))
	return ok
}

// readLines reads UUIDs with any separators, or one a line beside other words.
func (r *reader) readLines(text string) {
	number := 0
	for line := range strings.Lines(text) {
		number++
		var ids, others []string
		for _, word := range strings.FieldsFunc(comment.ReplaceAllString(line, ""), func(c rune) bool { return unicode.IsSpace(c) || c == ',' || c == ';' }) {
			if word = strings.Trim(word, `"`); nearUUID.MatchString(word) {
				ids = append(ids, word)
			} else if word != "" {
				others = append(others, word)
			}
		}
		e := entry{line: number}
		if i := slices.IndexFunc(others, playerName.MatchString); i >= 0 {
			e.name = others[i]
		}
		switch {
		case slices.Contains(others, "forever"), headsBans(others):
			r.bans = true
		case len(ids) > 1 && len(others) > 0:
			r.note(&r.mistakes, e, `it has several UUIDs beside other text; add a first row that calls the players' column "uuid"`)
		case len(ids) == 0 && len(others) > 0:
			r.add(e, &r.mistakes)
		default:
			for _, e.uuid = range ids {
				r.add(e, &r.mistakes)
			}
		}
	}
}

// readTable reads a CSV whose first row names its columns, and reports false for any other text.
func (r *reader) readTable(text string) bool {
	rows, lines := splitTable(text)
	if len(rows) < 2 || slices.ContainsFunc(rows[0], nearUUID.MatchString) {
		return false
	}
	if strings.TrimSpace(comment.ReplaceAllString(strings.Join(rows[0], " "), "")) == "" { // a comment is no heading
		return false
	}
	headings := make([]string, len(rows[0]))
	var holdUUIDs []int
	for i, heading := range rows[0] {
		headings[i] = strings.ToLower(strings.Join(strings.FieldsFunc(heading, func(c rune) bool { return !unicode.IsLetter(c) }), ""))
		if slices.ContainsFunc(rows[1:], func(row []string) bool { return isUUID(cell(row, i)) }) {
			holdUUIDs = append(holdUUIDs, i)
		}
	}
	named := slices.DeleteFunc(slices.Clone(holdUUIDs), func(i int) bool { return !uuidHeading.MatchString(headings[i]) })
	switch {
	case len(named) == 1:
		holdUUIDs = named
	case len(holdUUIDs) == 0 || len(headings) == 1 || headings[holdUUIDs[0]] == "":
		return false
	case len(holdUUIDs) > 1:
		r.note(&r.mistakes, entry{line: lines[0]}, `several columns hold UUIDs; call the players' column, and no other, "uuid"`)
		return true
	}
	r.bans = r.bans || headsBans(headings) || slices.ContainsFunc(rows, headsBans)
	names := slices.IndexFunc(headings, nameHeading.MatchString)
	for i, row := range rows[1:] {
		e := entry{line: lines[i+1], uuid: cell(row, holdUUIDs[0])}
		if names != holdUUIDs[0] {
			e.name = cell(row, names)
		}
		switch {
		case slices.Equal(row, rows[0]): // files that were joined repeat it
		case slices.ContainsFunc(row, swallowsRows):
			r.note(&r.mistakes, e, "a quote is not closed")
		case e.uuid == "" && len(row) < len(headings) && slices.ContainsFunc(row, isUUID):
			r.note(&r.mistakes, e, "its UUID is in the wrong column")
		default:
			r.add(e, &r.mistakes)
		}
	}
	return true
}

// headsBans spots the headings of a ban list, which may stand under a title.
func headsBans(words []string) bool {
	return isBanList(func(field string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(word, field) })
	})
}

// swallowsRows spots a cell that runs on over other players' lines.
func swallowsRows(cell string) bool {
	_, rest, _ := strings.Cut(cell, "\n")
	return nearUUID.MatchString(rest)
}

func cell(row []string, i int) string {
	if i < 0 || i >= len(row) {
		return ""
	}
	return strings.TrimSpace(row[i])
}

// splitTable returns the rows that are not blank, with their line numbers.
func splitTable(text string) (rows [][]string, lines []int) {
	if strings.HasPrefix(text, "sep=") { // Excel's hint, which the first row bears out
		text = "#" + text
	}
	table := csv.NewReader(strings.NewReader(text))
	table.Comment, table.FieldsPerRecord, table.LazyQuotes = '#', -1, true
	for line := range strings.Lines(text) {
		if strings.TrimSpace(line) != "" && line[0] != '#' {
			table.Comma = slices.MaxFunc([]rune(",;\t"), func(a, b rune) int { return strings.Count(line, string(a)) - strings.Count(line, string(b)) })
			break
		}
	}
	table.TrimLeadingSpace = table.Comma != '\t'
	for {
		row, err := table.Read()
		if _, malformed := errors.AsType[*csv.ParseError](err); malformed {
			return nil, nil
		} else if err != nil {
			return rows, lines
		}
		if strings.TrimSpace(strings.Join(row, "")) != "" {
			line, _ := table.FieldPos(0)
			rows, lines = append(rows, row), append(lines, line)
		}
	}
}
