package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/server/doctor"
)

type doctorCmd struct {
	config.Settings `embed:""`
	JSON            bool `help:"Print the findings as JSON."`
}

func (*doctorCmd) Help() string {
	return "Run it as the server's user, with the server's settings. It changes nothing, and exits with 1 on a failure.\n\n" +
		example("doctor --public-url https://auth.example.org")
}

func (*doctorCmd) warnsItself() {}

func (c *doctorCmd) Run(ctx context.Context, out *console, warnings ignored) error {
	findings := doctor.Examine(ctx, c.Settings, time.Now, warnings...)
	if c.JSON {
		if err := out.JSON(map[string][]doctor.Finding{"items": findings}); err != nil {
			return err
		}
	} else {
		var rows [][]string
		for _, f := range findings {
			if rows = append(rows, []string{string(f.Status), f.Check, f.Detail}); f.Remedy != "" {
				rows = append(rows, []string{"", "", f.Remedy})
			}
		}
		out.table(rows)
	}
	if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Status == doctor.Failure }) {
		return errors.New("a check failed; its remedy is printed with it")
	}
	return nil
}
