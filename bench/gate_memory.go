package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

const (
	gateMemory = 250 // MiB
	// flatMemory is how many MiB a transfer may add to the peak of one a sixteenth as large.
	flatMemory   = 8
	gatePatience = 5 * time.Minute
)

// request returns the body of a 200 from the gated site.
func (m *member) request(ctx context.Context, method, path string, body io.Reader) (io.ReadCloser, error) {
	req, err := http.NewRequestWithContext(ctx, method, "http://"+mapHost+path, body)
	if err != nil {
		return nil, err
	}
	response, err := m.browser.Do(req)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		return nil, errors.Join(fmt.Errorf("%s %s answered %s", method, path, response.Status), response.Body.Close())
	}
	return response.Body, nil
}

// download and upload each return a summary of what arrived.
func (m *member) download(ctx context.Context, size int64) (string, error) {
	body, err := m.request(ctx, http.MethodGet, fmt.Sprint("/file/", size), nil)
	if err != nil {
		return "", err
	}
	defer body.Close()
	return summarize(body)
}

func (m *member) upload(ctx context.Context, size int64) (string, error) {
	body, err := m.request(ctx, http.MethodPut, "/file", noise(size))
	if err != nil {
		return "", err
	}
	defer body.Close()
	summary, err := io.ReadAll(body)
	return string(summary), err
}

func (g *gated) measureTransfers(ctx context.Context) (rows []row, err error) {
	for _, way := range []struct {
		name string
		move func(context.Context, int64) (string, error)
	}{{"download", g.members[0].download}, {"upload", g.members[0].upload}} {
		if err := g.restart(ctx); err != nil {
			return nil, err
		}
		var peaks [2]float64
		for i, size := range []int64{g.transfer / 16, g.transfer} {
			if peaks[i], err = g.peakAfter(ctx, way.move, size); err != nil {
				return nil, fmt.Errorf("%s: %w", way.name, err)
			}
		}
		r := memoryRow(fmt.Sprintf("Gate, %s of %d MiB", way.name, g.transfer>>20), peaks[1], gateMemory)
		r.baseline = fmt.Sprintf("%.1f MiB for %d MiB", peaks[0], g.transfer/16>>20)
		r.target, r.met = fmt.Sprintf("%s, <= %d MiB more", r.target, flatMemory), r.met && peaks[1] <= peaks[0]+flatMemory
		rows = append(rows, r)
	}
	return rows, nil
}

func (g *gated) peakAfter(ctx context.Context, move func(context.Context, int64) (string, error), size int64) (float64, error) {
	ctx, cancel := context.WithTimeout(ctx, gatePatience)
	defer cancel()
	want, _ := summarize(noise(size)) // It reads only memory.
	if got, err := move(ctx, size); err != nil || got != want {
		return 0, cmp.Or(err, fmt.Errorf("got %s, want %s", got, want))
	}
	return g.server.memory("VmHWM")
}

// stream is a member's open event stream.
type stream struct {
	*member
	events *bufio.Reader
}

// await reads until an event that the site sent after a time. Each must name the stream's player.
func (s stream) await(after time.Time) error {
	for sent := int64(0); sent <= after.UnixNano(); {
		var id string
		if _, err := fmt.Fscanf(s.events, "data: %s %d\n\n", &id, &sent); err != nil || id != s.id {
			return fmt.Errorf("the stream of %s: %w", s.name, cmp.Or(err, fmt.Errorf("it names %q", id)))
		}
	}
	return nil
}

func (g *gated) measureStreams(ctx context.Context) ([]row, error) {
	if err := g.restart(ctx); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, gatePatience)
	defer cancel()
	streams := make([]stream, g.streams)
	for i := range streams {
		m := g.members[i%len(g.members)]
		body, err := m.request(ctx, http.MethodGet, "/live", nil)
		if err != nil {
			return nil, fmt.Errorf("stream %d: %w", i, err)
		}
		defer body.Close()
		streams[i] = stream{m, bufio.NewReader(body)}
	}
	// The heap needs a while to reach its size, and the gate checks each stream meanwhile.
	if err := awaitAll(streams, time.Now().Add(time.Duration(g.Rounds)*g.Length)); err != nil {
		return nil, err
	}
	took, err := g.removeFirst(streams)
	if err = cmp.Or(err, ctx.Err()); err != nil { // Running out of time ends a stream too.
		return nil, err
	}
	peak, err := g.server.memory("VmHWM")
	return []row{memoryRow(fmt.Sprintf("Gate, %d open streams", len(streams)), peak, gateMemory), {
		work:     "Gate, a removed player's stream ends",
		measured: fmt.Sprintf("%d ms", took.Milliseconds()),
		target:   fmt.Sprintf("<= %d ms", removalTarget.Milliseconds()),
		met:      took <= removalTarget,
	}}, err
}

func awaitAll(streams []stream, after time.Time) error {
	for _, s := range streams {
		if err := s.await(after); err != nil {
			return err
		}
	}
	return nil
}

// removeFirst takes the first member off the whitelist. Their streams must end, and no others.
func (g *gated) removeFirst(streams []stream) (time.Duration, error) {
	leaver := g.members[0]
	g.list.remove(leaver.name)
	start, err := g.list.save()
	if err != nil {
		return 0, err
	}
	var others []stream
	for _, s := range streams {
		if s.member == leaver {
			_, _ = io.Copy(io.Discard, s.events) // A cut stream ends in an error.
		} else {
			others = append(others, s)
		}
	}
	took := time.Since(start)
	return took, awaitAll(others, time.Now())
}
