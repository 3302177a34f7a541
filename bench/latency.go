package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"irondoor/bench/load"
)

func measureLatency(ctx context.Context, r *rig) ([]row, error) {
	live, err := r.sessions(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := load.Times(ctx, r.server.address, len(live), checkEach(live)); err != nil {
		return nil, err
	}
	check, err := r.atHalfPeak(ctx, "Token check", checkEach(live), 5*time.Millisecond)
	if err != nil {
		return nil, err
	}
	login, err := r.atHalfPeak(ctx, "Login", r.logInAnother, 50*time.Millisecond)
	return []row{check, login}, err
}

// atHalfPeak finds the peak rate of operation, and then judges its 99th percentile at half of that.
func (r *rig) atHalfPeak(ctx context.Context, work string, operation load.Operation, limit time.Duration) (row, error) {
	rates := make([]float64, r.Rounds+1)
	for i := range rates {
		var err error
		if rates[i], err = load.For(ctx, r.server.address, r.Length, operation); err != nil {
			return row{}, fmt.Errorf("%s at its peak: %w", work, err)
		}
	}
	rate := median(rates[1:]) / 2 // The first round warms up.
	count := int(rate * r.Length.Seconds() * float64(r.Rounds))
	if count == 0 {
		return row{}, fmt.Errorf("%s did no work: raise --length", work)
	}
	runtime.GC() // Or the garbage of the rounds above would be collected at the server's expense.
	timings, err := load.Paced(ctx, r.server.address, rate, count, operation)
	if err != nil {
		return row{}, fmt.Errorf("%s at %.0f a second: %w", work, rate, err)
	}
	p99 := percentile(timings.Took, 99)
	return row{
		work:     work + ", 99th percentile at half the peak",
		measured: fmt.Sprintf("%s at %.0f/s, median %s", milliseconds(p99), rate, milliseconds(percentile(timings.Took, 50))),
		baseline: milliseconds(percentile(timings.Late, 99)) + " pacer alone",
		target:   fmt.Sprintf("<= %d ms", limit.Milliseconds()),
		met:      p99 <= limit,
	}, nil
}

// percentile goes by nearest rank.
func percentile(times []time.Duration, p int) time.Duration {
	return slices.Sorted(slices.Values(times))[(p*len(times)+99)/100-1]
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1000) }
