package main

import (
	"context"
	"fmt"
	"net/http"
	"runtime/debug"
	"strconv"
	"strings"
	"sync/atomic"

	"irondoor/bench/load"
)

// measureMillion checks very many remembered tokens, on a server whose memory is judged apart from the shared rig's.
func measureMillion(ctx context.Context, shared *rig) ([]row, error) {
	defer debug.FreeOSMemory() // Later workloads must not inherit the heap that held the tokens.
	r, err := newRig(ctx, shared.options, shared.engine)
	if err != nil {
		return nil, err
	}
	defer r.close()
	rows, err := r.checkRemembered(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, r.server.logTail())
	}
	return rows, nil
}

func (r *rig) checkRemembered(ctx context.Context) ([]row, error) {
	checks, err := r.fillRemembered(ctx)
	if err != nil {
		return nil, err
	}
	metrics, err := freeAddress()
	if err != nil {
		return nil, err
	}
	r.flags = []string{"--token-cache", strconv.Itoa(r.Remembered), "--metrics-listen", metrics}
	if err := r.startServer(ctx); err != nil {
		return nil, err
	}
	var sent, sentToBare atomic.Int64
	check := checks.inTurn(&sent, nil)
	if _, err := load.Times(ctx, r.server.address, r.Remembered, check); err != nil {
		return nil, fmt.Errorf("show every token once: %w", err)
	}
	// In the order in which it met them, the server would walk its memory from end to end.
	checks.shuffle()

	everybody := r.newPlayer().subject
	bare, err := r.startBare(ctx, everybody)
	if err != nil {
		return nil, err
	}
	defer bare.stop()
	before, err := rememberedChecks(metrics)
	if err != nil {
		return nil, err
	}
	sent.Store(0)
	result, err := compare(ctx, r.Rounds, r.timed(r.server, check), r.timed(bare, checks.inTurn(&sentToBare, everybody)))
	if err != nil {
		return nil, err
	}
	after, err := rememberedChecks(metrics)
	if err != nil {
		return nil, err
	}
	peak, err := r.server.memory("VmHWM")
	if err != nil {
		return nil, err
	}

	rate := result.row(fmt.Sprintf("Token check, %d remembered tokens", r.Remembered), "bare handler", 0.7)
	proof := row{
		work:     "Those checks that the server remembered",
		measured: fmt.Sprintf("%d of %d", after-before, sent.Load()),
		target:   "all",
		met:      after-before == sent.Load(),
	}
	memory := memoryRow(fmt.Sprintf("Memory, %d remembered tokens", r.Remembered), peak, 400)
	// A server that forgets tokens has not done the work that these two rows name.
	rate.met, memory.met = rate.met && proof.met, memory.met && proof.met
	return []row{rate, proof, memory}, nil
}

// rememberedChecks reads from the server's metrics how many checks it has answered from memory.
func rememberedChecks(address string) (count int64, err error) {
	const series = `irondoor_token_checks_total{result="remembered"} `
	conn, err := load.Dial(address)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	response, err := conn.Do([]byte("GET /metrics" + protocol + "\r\n"))
	if err == nil {
		err = response.Expect(http.StatusOK, []byte(series))
	}
	if err == nil {
		_, value, _ := strings.Cut(string(response.Body), series)
		_, err = fmt.Sscan(value, &count)
	}
	if err != nil {
		return 0, fmt.Errorf("read the metrics: %w", err)
	}
	return count, nil
}
