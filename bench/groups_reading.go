package main

import (
	"context"
	"fmt"
	"slices"
	"time"
)

const (
	mostTimesSlower = 12  // for a list of scaleFactor times the size
	memoryOfReading = 150 // MiB
)

// measureFirstReading compares the first readings of two whitelists.
func measureFirstReading(ctx context.Context, shared *rig) ([]row, error) {
	sizes := [2]int{shared.GroupSize, shared.GroupSize / scaleFactor}
	var sides [2]side
	var peak float64
	for i, size := range sizes {
		list, err := newWhitelist(shared.Dir, size, nil)
		if err != nil {
			return nil, err
		}
		// These sides return seconds and not a rate, so a lower ratio is better.
		sides[i] = func(ctx context.Context) (float64, error) {
			took, mib, err := readFirst(ctx, shared, list)
			peak = max(peak, mib)
			return took.Seconds(), err
		}
	}
	result, err := compare(ctx, shared.Rounds, sides[0], sides[1])
	if err != nil {
		return nil, fmt.Errorf("first reading: %w", err)
	}
	work, ratio := fmt.Sprintf("First reading, %d players", sizes[0]), median(result.ratios)
	return []row{{
		work:     work,
		measured: fmt.Sprintf("%.0f ms", 1000*median(result.subject)),
		baseline: fmt.Sprintf("%.0f ms with %d", 1000*median(result.baseline), sizes[1]),
		ratio:    fmt.Sprintf("%.1f (%.1f-%.1f)", ratio, slices.Min(result.ratios), slices.Max(result.ratios)),
		target:   fmt.Sprintf("<= %d", mostTimesSlower),
		met:      ratio <= mostTimesSlower,
	}, memoryRow(work+", memory", peak, memoryOfReading)}, nil
}

// readFirst times the reading that a server makes before it is ready. The time of a
// start without it is taken off, since that constant would pull the ratio towards 1.
func readFirst(ctx context.Context, shared *rig, list *whitelist) (took time.Duration, mib float64, err error) {
	r, err := newRig(ctx, shared.options, shared.engine)
	if err != nil {
		return 0, 0, err
	}
	defer r.close()
	var starts [2]time.Duration
	for i, flags := range [][]string{nil, {"--follow", list.folder}} {
		r.stopServer()
		r.flags = flags
		start := time.Now()
		if err := r.startServer(ctx); err != nil {
			return 0, 0, err
		}
		starts[i] = time.Since(start)
	}
	if err := r.expectMembers(ctx, list); err != nil {
		return 0, 0, err
	}
	mib, err = r.server.memory("VmHWM")
	return max(starts[1]-starts[0], time.Millisecond), mib, err // A tiny list is lost in the noise.
}
