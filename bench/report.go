package main

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"text/tabwriter"
	"time"
)

// row is one line of the table.
type row struct {
	engine, work, measured, baseline, ratio, target string
	met                                             bool
}

// row judges the median of the rounds' ratios against the least that will do.
func (c comparison) row(work, baseline string, target float64) row {
	ratio := median(c.ratios)
	return row{
		work:     work,
		measured: fmt.Sprintf("%.0f/s", median(c.subject)),
		baseline: fmt.Sprintf("%.0f/s %s", median(c.baseline), baseline),
		ratio:    fmt.Sprintf("%.3f (%.2f-%.2f)", ratio, slices.Min(c.ratios), slices.Max(c.ratios)),
		target:   fmt.Sprintf(">= %.2f", target),
		met:      ratio >= target,
	}
}

func memoryRow(work string, mib, limit float64) row {
	return row{work: work, measured: fmt.Sprintf("%.1f MiB", mib), target: fmt.Sprintf("<= %.0f MiB", limit), met: mib <= limit}
}

func delayRow(work string, took, limit time.Duration) row {
	return row{work: work, measured: fmt.Sprintf("%d ms", took.Milliseconds()), target: fmt.Sprintf("<= %d ms", limit.Milliseconds()), met: took <= limit}
}

func report(out io.Writer, o options, rows []row) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\n%s %s/%s, %d CPUs. Medians of %d interleaved rounds of %s.\n\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), o.Rounds, o.Length)
	fmt.Fprintln(table, "Engine\tWork\tIrondoor\tBaseline\tRatio (range)\tTarget\tResult")
	for _, r := range rows {
		result := "missed"
		if r.met {
			result = "met"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", r.engine, r.work, r.measured, r.baseline, r.ratio, r.target, result)
	}
	return table.Flush()
}
