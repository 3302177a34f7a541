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
// otherwise queue behind the very requests that wait for it when it comes back. And
// Go looks at the network only rarely while every thread is busy, so on two cores a stranger
// who keeps two busy would make the others wait for seconds.
func addThreads() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 4)
	}
}

// paceCollector sets how far the heap may grow between collections, until ctx ends.
// By default it may double. For a small heap that means many collections a second, so
// it gets 32 MiB. A large one is mostly remembered tokens, which hold no pointers and
// cost a collection nothing, or else strangers' connections, which should not cost
// twice their size. So it gets only a third of what the collector has to read.
// A GOGC that is set is left alone.
func paceCollector(ctx context.Context) {
	const (
		headroom     = 32 << 20
		leastPercent = 20
		mostPercent  = 800 // Go also scales its smallest heap, 4 MiB, by this
	)
	debug.FreeOSMemory() // what starting left behind
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}, {Name: "/gc/cycles/total:gc-cycles"}}
	var cycle, scanned uint64
	for percent := uint64(100); os.Getenv("GOGC") == ""; {
		metrics.Read(heap)
		if now := heap[2].Value.Uint64(); now != cycle { // later on, it also counts the garbage since
			cycle, scanned = now, heap[1].Value.Uint64()
		}
		live := max(heap[0].Value.Uint64(), 1)
		if next := min(max(100*max(headroom, min(scanned, live)/3)/live, leastPercent), mostPercent); next != percent {
			percent = next
			debug.SetGCPercent(int(percent))
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
			return
		}
	}
}
