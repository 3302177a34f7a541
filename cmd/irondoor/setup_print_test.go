package main

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"irondoor/internal/config"
)

func TestWhatSetupRepeatsCannotSteerTheTerminal(t *testing.T) {
	const name = "a\x1b[2J\nb"
	var out strings.Builder
	mistakes := fmt.Errorf("--follow: %w", config.Mistakes{name})
	setupConsole{&console{Out: &out}}.say("%s\n%v\n%v", name, errors.New(name), mistakes)
	want := strings.ReplaceAll("X\nX\n--follow: the settings are wrong:\n  X\n", "X", "a\ufffd[2J\ufffdb")
	if out.String() != want {
		t.Errorf("printed %q, want %q", out.String(), want)
	}
}
