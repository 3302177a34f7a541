package main

import "testing"

func startSleeper(t *testing.T) *process {
	t.Helper()
	p, _, err := launch(t.Context(), t.TempDir(), "sleep", "600")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.stop)
	return p
}

func TestWatchKillsAProcessPastTheLimit(t *testing.T) {
	p := startSleeper(t)
	if _, err := p.watchMemory(-1)(); err != nil {
		t.Fatal(err)
	}
	p.stop()
	if got := p.command.ProcessState.String(); got != "signal: killed" {
		t.Errorf("the process ended with %q, want it killed", got)
	}
}

func TestWatchLeavesAProcessWithinTheLimit(t *testing.T) {
	p := startSleeper(t)
	if _, err := p.watchMemory(mostMemory)(); err != nil {
		t.Fatal(err)
	}
	p.stop()
	if got := p.command.ProcessState.String(); got != "signal: terminated" {
		t.Errorf("the process ended with %q, want it to last until it was stopped", got)
	}
}
