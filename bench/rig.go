package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"sync/atomic"

	"irondoor/bench/load"
)

// publicURL is only a name, and is never dialled. It has to outlast a restart
// on a new port, because a change would end every token.
const publicURL = "http://127.0.0.1:8080"

// rig is one Irondoor with its own database and its own Mojang.
type rig struct {
	options
	engine         string
	server, mojang *process
	database       string
	dropDatabase   func()
	flags          []string // Added at the server's next start.
	microsoft      string   // If set, the URL of a simulator for browser sign-ins.
	limited        bool     // Leaves the rate limit on.

	certificate   *certificate // If set, the server has its own HTTPS.
	secureAddress string       // Where the present server has that.

	players atomic.Int64 // How many have been named.
	live    []session

	peak    float64 // MiB, over every server process so far.
	peakErr error   // Matters only to the memory workload.
}

func newRig(ctx context.Context, o options, engine string) (r *rig, err error) {
	r = &rig{options: o, engine: engine}
	if r.database, r.dropDatabase, err = newDatabase(engine, o.Dir); err != nil {
		return nil, err
	}
	if r.mojang, err = r.startSelf(ctx, "mojang"); err == nil {
		err = r.startServer(ctx)
	}
	if err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *rig) close() {
	for _, p := range []*process{r.server, r.mojang} {
		if p != nil {
			p.stop()
		}
	}
	r.dropDatabase()
}

// startSelf runs one of this program's hidden commands.
func (r *rig) startSelf(ctx context.Context, args ...string) (*process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return startProcess(ctx, r.Dir, self, args...)
}

// origin is the server's public URL.
func (r *rig) origin() string {
	if r.certificate != nil {
		return "https://" + secureAuthHost
	}
	return publicURL
}

func (r *rig) startServer(ctx context.Context) error {
	upstream := "http://" + r.mojang.address
	microsoft := cmp.Or(r.microsoft, upstream)
	args := []string{
		"serve",
		"--listen", "127.0.0.1:0",
		"--public-url", r.origin(),
		"--database", r.database,
		"--session-server-url", upstream,
		"--minecraft-services-url", microsoft,
		"--microsoft-url", microsoft,
		"--xbox-user-url", microsoft,
		"--xbox-xsts-url", microsoft,
		"--texture-url", upstream,
	}
	if !r.limited {
		args = append(args, "--rate-limit", "0")
	}
	if r.certificate != nil {
		address, err := freeAddress()
		if err != nil {
			return err
		}
		r.secureAddress = address
		args = append(args, "--https-listen", address, "--acme-url", r.acmeURL())
	}
	server, err := startProcess(ctx, r.Dir, r.Binary, append(args, r.flags...)...)
	if err != nil {
		return err
	}
	r.server = server

	conn, err := load.Dial(server.address)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := expect(conn, []byte("GET /readyz"+protocol+"\r\n"), http.StatusOK, nil); err != nil {
		return fmt.Errorf("/readyz: %w\n%s", err, server.logTail())
	}
	return nil
}

// stopServer notes the server's peak memory, and stops it.
func (r *rig) stopServer() {
	peak, err := r.server.memory("VmHWM")
	r.peak, r.peakErr = max(r.peak, peak), errors.Join(r.peakErr, err)
	r.server.stop()
}

// restart replaces the server with one that has seen no token.
func (r *rig) restart(ctx context.Context) error {
	r.stopServer()
	return r.startServer(ctx)
}

func (r *rig) newPlayer() player {
	return newPlayer(fmt.Sprintf("Steve%010d", r.players.Add(1)))
}

// newSession logs a new player in.
func (r *rig) newSession(c *load.Conn) (session, error) {
	p := r.newPlayer()
	token, err := logIn(c, p, p.subject)
	return newSession(p, string(token)), err
}

// sessions returns the live sessions whose tokens the workloads check, and
// opens them at the first call.
func (r *rig) sessions(ctx context.Context) ([]session, error) {
	if r.live != nil {
		return r.live, nil
	}
	live := make([]session, r.Tokens)
	_, err := load.Times(ctx, r.server.address, len(live), func(c *load.Conn, n int) (err error) {
		live[n], err = r.newSession(c)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("log %d players in: %w", len(live), err)
	}
	r.live = live
	return live, nil
}
