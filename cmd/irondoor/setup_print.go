package main

import (
	"errors"
	"fmt"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/view"
)

// setupConsole prints for setup, which repeats the names of folders and the contents of files that others chose.
type setupConsole struct{ *console }

// say prints a line, whose arguments can neither steer the terminal nor start a line of their own.
func (c setupConsole) say(format string, args ...any) {
	c.console.say(format, view.Each(args, func(arg any) any {
		switch arg := arg.(type) {
		case string:
			return printable(arg)
		case error:
			return printableError(arg)
		}
		return arg
	})...)
}

func printable(text string) string { return identity.Clip(text, len(text)) }

// printableError keeps only the line breaks between mistakes in the settings.
func printableError(err error) error {
	mistakes, listed := errors.AsType[config.Mistakes](err)
	if !listed {
		return errors.New(printable(err.Error()))
	}
	flag := strings.TrimSuffix(err.Error(), mistakes.Error())
	return fmt.Errorf("%s%w", printable(flag), config.Mistakes(view.Each(mistakes, printable)))
}
