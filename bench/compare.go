package main

import (
	"context"
	"fmt"
	"slices"
)

// A side runs one round, and returns its operations a second.
type side func(context.Context) (float64, error)

// comparison holds each round's two rates and their ratio.
type comparison struct {
	subject, baseline, ratios []float64
}

// compare interleaves the sides' rounds, after one each to warm up. They take
// turns to go first, so that a drift in the machine's speed favours neither.
func compare(ctx context.Context, rounds int, subject, baseline side) (comparison, error) {
	var c comparison
	sides, names := [2]side{subject, baseline}, [2]string{"irondoor", "baseline"}
	for round := range rounds + 1 {
		var rates [2]float64
		for turn := range sides {
			i := (round + turn) % 2
			var err error
			if rates[i], err = sides[i](ctx); err != nil {
				return comparison{}, fmt.Errorf("%s, round %d: %w", names[i], round, err)
			}
			if rates[i] == 0 {
				return comparison{}, fmt.Errorf("%s did no work in round %d: raise --length", names[i], round)
			}
		}
		if round > 0 {
			c.subject = append(c.subject, rates[0])
			c.baseline = append(c.baseline, rates[1])
			c.ratios = append(c.ratios, rates[0]/rates[1])
		}
	}
	return c, nil
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
