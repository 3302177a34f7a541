package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// listening starts the line by which every child announces its address.
const listening = "Listening on http://"

// process is a child that serves HTTP.
type process struct {
	address string
	log     string
	command *exec.Cmd
	cancel  context.CancelFunc
}

// launch returns the child and its stdout. Its stderr goes to a file in
// dir, so that it pays for its logging and the load generator does not.
func launch(ctx context.Context, dir, program string, args ...string) (*process, io.Reader, error) {
	log, err := os.CreateTemp(dir, filepath.Base(args[0])+"-*.log")
	if err != nil {
		return nil, nil, err
	}
	defer log.Close()

	ctx, cancel := context.WithCancel(ctx)
	command := exec.CommandContext(ctx, program, args...)
	command.Dir, command.Stderr = dir, log
	command.Env = append(environment(), "NODE_ENV=production")
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	command.WaitDelay = 15 * time.Second
	stdout, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		cancel()
		return nil, nil, err
	}

	return &process{log: log.Name(), command: command, cancel: cancel}, stdout, nil
}

// startProcess returns once the child says that it listens.
func startProcess(ctx context.Context, dir, program string, args ...string) (*process, error) {
	p, stdout, err := launch(ctx, dir, program, args...)
	if err != nil {
		return nil, err
	}
	giveUp := time.AfterFunc(time.Minute, p.cancel)
	defer giveUp.Stop()
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if address, ok := strings.CutPrefix(lines.Text(), listening); ok {
			p.address, _, _ = strings.Cut(address, " ")
			go func() { _, _ = io.Copy(io.Discard, stdout) }()
			return p, nil
		}
	}
	p.stop()
	return nil, fmt.Errorf("%s %s did not start listening (%s)\n%s", program, args[0], p.command.ProcessState, p.logTail())
}

// awaitListener is for a child that does not announce its address. It stops one that never listens.
func (p *process) awaitListener(ctx context.Context, address string) error {
	p.address = address
	for start := time.Now(); time.Since(start) < time.Minute && ctx.Err() == nil; time.Sleep(askEvery) {
		if conn, err := net.Dial("tcp", address); err == nil {
			return conn.Close()
		}
	}
	p.stop()
	return fmt.Errorf("it did not start listening\n%s", p.logTail())
}

// freeAddress finds a loopback port for a listener that the child does not announce.
func freeAddress() (string, error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return free.Addr().String(), free.Close()
}

// environment keeps the caller's own settings from the program under test.
func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "IRONDOOR_") || strings.HasPrefix(variable, "MICROSOFT_")
	})
}

// stop ends the child and waits for it. A second call does nothing.
func (p *process) stop() {
	p.cancel()
	_ = p.command.Wait() // Always an error after a cancellation.
}

func (p *process) logTail() string {
	log, err := os.ReadFile(p.log)
	if err != nil {
		return err.Error()
	}
	return filepath.Base(p.log) + " ends with:\n" + string(log[max(0, len(log)-2000):])
}

// memory returns a field of Linux's /proc/PID/status in MiB. The portable
// ru_maxrss will not do: a child inherits its parent's across exec.
func (p *process) memory(field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.command.Process.Pid))
	if err != nil {
		return 0, fmt.Errorf("measuring memory needs Linux (elsewhere, leave it out of --workloads): %w", err)
	}
	_, value, _ := strings.Cut(string(status), "\n"+field+":")
	var kib float64
	if _, err := fmt.Sscan(value, &kib); err != nil {
		return 0, fmt.Errorf("read %s of the server: %w", field, err)
	}
	return kib / 1024, nil
}
