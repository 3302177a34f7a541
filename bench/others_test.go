package main

import (
	"context"
	"errors"
	"io"
	"slices"
	"testing"
	"time"
)

func TestExperienceMissesOnAFailureSlownessOrMemory(t *testing.T) {
	withSlow := func(n int) []time.Duration {
		return append(slices.Repeat([]time.Duration{time.Second}, n), make([]time.Duration, 200-n)...)
	}
	for name, c := range map[string]struct {
		experience
		mib float64
		met bool
	}{
		"1% slow":     {experience{took: withSlow(2)}, 150, true},
		"1.5% slow":   {experience{took: withSlow(3)}, 150, false},
		"one failure": {experience{withSlow(0), []error{io.EOF}}, 150, false},
		"memory":      {experience{took: withSlow(0)}, 151, false},
	} {
		if got := c.row(name, c.mib); got.met != c.met {
			t.Errorf("got %+v, want met to be %v", got, c.met)
		}
	}
}

func TestPlayCountsEveryOperationAndFailure(t *testing.T) {
	others := []*otherPlayer{{}, {}}
	e := play(t.Context(), 3*othersTick, others,
		func(*otherPlayer, context.Context) error { return nil },
		func(p *otherPlayer, _ context.Context) error {
			if p == others[1] {
				return io.EOF
			}
			return nil
		})
	if len(e.took) != 6 || len(e.failures) != 1 || !errors.Is(e.failures[0], io.EOF) {
		t.Errorf("got %d operations and the failures %v, want 6 and one", len(e.took), e.failures)
	}
}
