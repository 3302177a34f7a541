package main

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"text/tabwriter"

	"irondoor/internal/config"
	"irondoor/internal/identity"
)

// console is where a command writes: results to Out, everything else to Err.
type console struct{ Out, Err io.Writer }

// JSON prints a value for programs.
func (c *console) JSON(v any) error {
	encoder := json.NewEncoder(c.Out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

// say prints a line.
func (c *console) say(format string, args ...any) { _, _ = fmt.Fprintf(c.Out, format+"\n", args...) }

// note prints a line that is no part of the result.
func (c *console) note(format string, args ...any) { _, _ = fmt.Fprintf(c.Err, format+"\n", args...) }

func (c *console) notes(lines []string) {
	for _, line := range lines {
		c.note("%s", line)
	}
}

// table prints aligned rows, whose cells cannot steer the terminal.
func (c *console) table(rows [][]string) {
	w := tabwriter.NewWriter(c.Out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = identity.Clip(cell, 2000)
		}
		_, _ = fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	_ = w.Flush()
}

func (c *console) logger(cfg *config.Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.LogLevel}
	if cfg.LogJSON {
		return slog.New(slog.NewJSONHandler(c.Err, options))
	}
	return slog.New(slog.NewTextHandler(c.Err, options))
}
