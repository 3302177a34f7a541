package main

import (
	"sync"
	"time"
)

// mostMemory is the MiB past which a server is killed, to keep the machine usable.
const mostMemory = 1024

// watchMemory kills the process once its peak passes most MiB.
// The function that it returns ends the watch, and gives the peak.
func (p *process) watchMemory(most float64) func() (float64, error) {
	var (
		peak     float64
		err      error
		watching sync.WaitGroup
	)
	over := make(chan struct{})
	watching.Go(func() {
		for last := false; ; {
			peak, err = p.memory("VmHWM")
			if err != nil {
				return
			}
			if peak > most {
				// A graceful stop would let it grow for a while longer.
				err = p.command.Process.Kill()
				return
			}
			if last {
				return
			}
			select {
			case <-over:
				last = true
			case <-time.After(pollEvery):
			}
		}
	})
	return func() (float64, error) {
		close(over)
		watching.Wait()
		return peak, err
	}
}
