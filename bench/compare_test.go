package main

import (
	"context"
	"strings"
	"testing"
)

func TestCompareInterleavesAndJudgesTheMedianRatio(t *testing.T) {
	var order string
	scripted := func(name string, rates ...float64) side {
		return func(context.Context) (float64, error) {
			order += name
			return rates[strings.Count(order, name)-1], nil
		}
	}
	// Each side's first rate is its warm-up.
	c, err := compare(t.Context(), 3, scripted("s", 1, 90, 100, 10), scripted("b", 999, 100, 200, 100))
	if err != nil {
		t.Fatal(err)
	}
	if order != "sbbssbbs" {
		t.Errorf("ran in the order %s", order)
	}
	want := row{work: "Work", measured: "90/s", baseline: "100/s floor", ratio: "0.500 (0.10-0.90)", target: ">= 0.50", met: true}
	if got := c.row("Work", "floor", 0.5); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if c.row("Work", "floor", 0.51).met {
		t.Error("0.5 met a target of 0.51")
	}
}

func TestMedianOfAnEvenCount(t *testing.T) {
	if got := median([]float64{9, 1, 4, 2}); got != 3 {
		t.Errorf("got %v, want 3", got)
	}
}
