package main

import (
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"irondoor/internal/config"
)

const listType = "list"

// listMapper adds a repeated flag's entries to those before it. Of two with one
// name the later counts, and an empty value starts the list afresh.
type listMapper struct{}

func (listMapper) Decode(ctx *kong.DecodeContext, target reflect.Value) error {
	var value string
	if err := ctx.Scan.PopValueInto("string", &value); err != nil {
		return err
	}
	if value != "" && target.String() != "" {
		later := strings.Split(value, ",")
		earlier := slices.DeleteFunc(strings.Split(target.String(), ","), func(entry string) bool {
			return slices.ContainsFunc(later, func(other string) bool { return entryName(other) == entryName(entry) })
		})
		value = strings.Join(append(earlier, later...), ",")
	}
	target.SetString(value)
	return nil
}

func entryName(entry string) string {
	name, _, _ := strings.Cut(entry, "=")
	return strings.TrimSpace(name)
}

// ignored is a warning for each flag or variable that was given and has no effect.
type ignored []string

// ownWarner is a command that reports what is [ignored] in a form of its own.
type ownWarner interface{ warnsItself() }

// findIgnored repeats no value, since some are secrets.
func findIgnored(command *kong.Context) (warnings ignored) {
	times := map[*kong.Flag]int{}
	for _, step := range command.Path {
		if flag := step.Flag; flag != nil && !flag.IsCumulative() && flag.Tag.Type != listType {
			if times[flag]++; times[flag] == 2 {
				warnings = append(warnings, "--"+flag.Name+" takes one value and was given more than once, so only the last counts")
			}
		}
	}
	if len(variables(command.Selected())) > 0 {
		warnings = append(warnings, config.Misspelt(os.Environ(), variables(command.Model.Node))...)
	}
	return warnings
}

// variables lists what a command and those under it read from the environment.
func variables(command *kong.Node) (names []string) {
	for _, flag := range command.Flags {
		names = append(names, flag.Envs...)
	}
	for _, child := range command.Children {
		names = append(names, variables(child)...)
	}
	return names
}

func (warnings ignored) print(out *console) {
	for _, warning := range warnings {
		out.note("irondoor: warning: %s", warning)
	}
}
