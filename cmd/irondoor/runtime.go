package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// addThreads gives the scheduler a few more threads than there are cores, unless
// GOMAXPROCS is set. SQLite's writer blocks on the disk in each commit, and would
// otherwise queue behind the very requests that wait for it when it comes back.
func addThreads() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 4)
	}
}

// paceCollector lets a small heap grow by up to 32 MiB between collections,
// until ctx ends. By default it may only double, which under load means many
// collections a second. A large heap, or a GOGC that is set, is left alone.
func paceCollector(ctx context.Context) {
	const (
		headroom    = 32 << 20
		mostPercent = 800 // Go also scales its smallest heap, 4 MiB, by this
	)
	debug.FreeOSMemory() // what starting left behind
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent := uint64(100); os.Getenv("GOGC") == ""; {
		metrics.Read(live)
		if next := min(max(100*headroom/max(live[0].Value.Uint64(), 1), 100), mostPercent); next != percent {
			percent = next
			debug.SetGCPercent(int(percent))
		}
		select {
		case <-time.After(250 * time.Millisecond):
		case <-ctx.Done():
			return
		}
	}
}
