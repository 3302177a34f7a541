package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"
)

const (
	crowdSize      = 1000
	crowdAddresses = 40 // The game port takes 32 connections from each.
	dribbleEvery   = time.Second
)

// measureCrowd compares token checks with and without slow connections on the game port.
func measureCrowd(ctx context.Context, r *rig) ([]row, error) {
	live, err := r.sessions(ctx)
	if err != nil {
		return nil, err
	}
	port, err := freeAddress()
	if err != nil {
		return nil, err
	}
	r.flags = []string{"--game-listen", port}
	err = r.restart(ctx)
	r.flags = nil
	if err != nil {
		return nil, err
	}
	checks := r.timed(r.server, checkEach(live))
	result, err := compare(ctx, r.Rounds, func(ctx context.Context) (float64, error) {
		crowdCtx, disperse := context.WithCancel(ctx)
		var arrived, left sync.WaitGroup
		failures := make([]error, crowdSize)
		for i := range crowdSize {
			arrived.Add(1)
			left.Go(func() { failures[i] = loiter(crowdCtx, port, i, sync.OnceFunc(arrived.Done)) })
		}
		arrived.Wait()
		rate, err := checks(ctx)
		disperse()
		left.Wait()
		for _, failure := range failures {
			if failure != nil {
				return 0, fmt.Errorf("connect to the game port: %w", failure)
			}
		}
		return rate, err
	}, checks)
	if err != nil {
		return nil, err
	}
	return []row{result.row(fmt.Sprintf("Token check, %d slow game connections", crowdSize), "without them", 0.9)}, nil
}

// loiter keeps one connection open until ctx ends, and comes back when it is
// dropped. An even one is idle, and an odd one dribbles a long handshake.
func loiter(ctx context.Context, port string, i int, arrived func()) error {
	defer arrived()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, byte(2+i%crowdAddresses))}}
	for ctx.Err() == nil {
		conn, err := dialer.Dial("tcp", port)
		if err != nil {
			return err
		}
		arrived()
		keep := context.AfterFunc(ctx, func() { _ = conn.Close() })
		for next := []byte{0xb0, 0x09}; ; next = []byte{0} { // 1,200 bytes are to follow.
			if i%2 == 1 {
				_, _ = conn.Write(next) // The read reports a failure too.
			}
			_ = conn.SetReadDeadline(time.Now().Add(dribbleEvery))
			_, err := conn.Read(make([]byte, 1))
			if timeout, ok := errors.AsType[net.Error](err); !ok || !timeout.Timeout() {
				break
			}
		}
		keep()
		_ = conn.Close()
	}
	return nil
}
