package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"strings"

	"github.com/alecthomas/kong"

	"irondoor/internal/config"
)

// settingsFile is what --env-file names.
type settingsFile string

// parse reads the command line, with the variables of --env-file in place.
func parse(parser *kong.Kong, args []string) (*kong.Context, error) {
	switch {
	case len(args) == 0:
		args = []string{"--help"}
	case args[0] == "help":
		args = append(args[1:], "--help")
	case args[0] == "--version":
		args[0] = "version"
	}
	// The parser reads the environment as it goes, so a first pass only finds the file.
	if first, err := kong.Trace(parser, args); err == nil && !strings.HasPrefix(first.Command(), "setup") { // which writes it
		for _, flag := range first.Flags() {
			if path, _ := first.FlagValue(flag).(string); flag.Name == "env-file" && path != "" {
				if err := loadEnvFile(path); err != nil {
					return nil, fmt.Errorf("--env-file %s: %w", path, err)
				}
			}
		}
	}
	return parser.Parse(args)
}

func loadEnvFile(path string) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return errors.Unwrap(err) // the caller names the file
	}
	file, err := config.ParseEnvFile(content)
	if err != nil {
		return err
	}
	maps.DeleteFunc(file.Values, func(name, _ string) bool {
		_, wins := config.FromEnvironment(name)
		return wins
	})
	for name, value := range file.Values {
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	return nil
}

// unread warns of a file that setup has left in this folder, when nothing brings its settings in.
func (f settingsFile) unread() ignored {
	if _, err := os.Stat("irondoor.env"); err != nil || f != "" || os.Getenv("IRONDOOR_PUBLIC_URL") != "" {
		return nil
	}
	return ignored{"irondoor.env in this folder is not read unless you add --env-file irondoor.env"}
}
