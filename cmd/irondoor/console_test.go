package main

import (
	"strings"
	"testing"
)

func TestTableCellsCannotSteerTheTerminal(t *testing.T) {
	var out strings.Builder
	(&console{Out: &out}).table([][]string{{"Steve\x1b[2J\r\nAlex\a\u009b\u202e", "end"}})
	got := out.String()
	if strings.ContainsAny(got, "\x1b\r\a\u009b\u202e") || strings.Count(got, "\n") != 1 || !strings.Contains(got, "Alex") {
		t.Errorf("printed %q, want the text on one line, without control characters", got)
	}
}
