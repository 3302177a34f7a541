// Package e2e tests Irondoor from the outside, over real HTTP on loopback.
//
// Call newWorld, which gives a simulated Mojang, a database and a clock. Then
// world.start runs a server in this process, and world.spawn runs the real
// binary. Both are called through a client. client.visitor adds a cookie jar,
// and newTab opens Chromium. The command line is tested by the scripts in
// testdata/script.
package e2e

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
	"irondoor/internal/server"
	"irondoor/internal/store/storetest"
)

// patience bounds every wait. It is long because it only matters on failure.
const patience = 60 * time.Second

// world is one deployment: what its replicas share.
type world struct {
	t         *testing.T
	dsn       string
	clock     *clock // of the simulator and of in-process servers
	mojang    *sandbox.Simulator
	mojangURL string
	publicURL string // the first server's address, unless set before it starts
	gate      atomic.Pointer[gate]
}

// newWorld marks the test as parallel and gives it a world on SQLite.
func newWorld(t *testing.T) *world {
	t.Helper()
	t.Parallel()
	return worldOn(t, storetest.SQLite(t))
}

// onEachEngine runs test in parallel, in a world on each database engine.
func onEachEngine(t *testing.T, test func(t *testing.T, w *world)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, dsn string) {
		t.Parallel()
		test(t, worldOn(t, dsn))
	})
}

func worldOn(t *testing.T, dsn string) *world {
	w := &world{t: t, dsn: dsn, clock: &clock{start: time.Now().Truncate(time.Second)}}
	w.mojang = sandbox.New(sandbox.Options{Now: w.clock.now})
	upstream := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		// Servers fetch the keys in the background, which is no request of a test's.
		if g := w.gate.Load(); g != nil && r.URL.Path != "/publickeys" && strings.Contains(r.URL.RawQuery, g.only) {
			g.pass(r.Context())
		}
		w.mojang.ServeHTTP(rw, r)
	}))
	t.Cleanup(func() {
		upstream.CloseClientConnections()
		upstream.Close()
	})
	w.mojangURL = upstream.URL
	return w
}

// settings points every upstream at the simulator, so no test leaves the machine.
func (w *world) settings(address string) config.Settings {
	if w.publicURL == "" {
		w.publicURL = "http://" + address
	}
	return config.Settings{
		Listen:               address,
		PublicURL:            w.publicURL,
		Database:             w.dsn,
		SessionServerURL:     w.mojangURL,
		MinecraftServicesURL: w.mojangURL,
		MicrosoftURL:         w.mojangURL,
		XboxUserURL:          w.mojangURL,
		XboxXSTSURL:          w.mojangURL,
		TextureURL:           w.mojangURL,
	}
}

// replica is a server in this process.
type replica struct {
	client
	log    *output
	routes []string
	game   netip.AddrPort // if started withGame
	// stop shuts the server down gracefully. The test's end calls it too.
	stop func()
}

// start runs another server on the world's database, with its settings changed.
func (w *world) start(changes ...func(*config.Settings)) *replica {
	t := w.t
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	settings := w.settings(listener.Addr().String())
	for _, change := range changes {
		change(&settings)
	}
	var game net.Listener
	if settings.GameListen != "" {
		game, err = net.Listen("tcp", settings.GameListen)
		check(t, err)
		t.Cleanup(func() { _ = game.Close() })
		settings.GameListen = game.Addr().String()
	}
	cfg, err := settings.Resolve()
	check(t, err)

	log := newOutput(t, "server log")
	ctx, cancel := context.WithCancel(context.Background())
	t.Cleanup(cancel)
	srv, err := server.New(ctx, cfg, server.Options{
		Now: w.clock.now,
		Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	})
	check(t, err)
	var serving errgroup.Group
	serving.Go(func() error { return srv.Serve(ctx, listener) })

	r := &replica{client: newClient(t, "http://"+listener.Addr().String(), w.mojangURL), log: log, routes: srv.Routes()}
	r.wait = w.clock.advance
	if game != nil {
		r.game = netip.MustParseAddrPort(settings.GameListen)
		serving.Go(func() error { return srv.ServeGame(ctx, game) })
	}
	r.stop = sync.OnceFunc(func() {
		// A connection that was dialled but never used delays a shutdown by 5 s.
		r.http.CloseIdleConnections()
		cancel()
		if err := serving.Wait(); err != nil {
			t.Errorf("Serve: %v", err)
		}
		if err := srv.Close(); err != nil {
			t.Errorf("Close: %v", err)
		}
	})
	t.Cleanup(r.stop)
	return r
}

// behindProxy makes the test itself a trusted proxy, so client.from takes effect.
func behindProxy(s *config.Settings) { s.TrustedProxies = "127.0.0.0/8,10.0.0.0/8" }

// gate holds requests to the simulator, so that a test can act while they are in flight.
type gate struct {
	waiting atomic.Int64
	opened  chan struct{}
	only    string // if set, what a query must hold to be held
}

// holdUpstream makes every request to the simulator wait until the gate opens.
func (w *world) holdUpstream() *gate {
	g := &gate{opened: make(chan struct{})}
	w.gate.Store(g)
	return g
}

// holdCheckOf is holdUpstream for the question about one proof.
func (w *world) holdCheckOf(p proof) *gate {
	g := &gate{opened: make(chan struct{}), only: p.ServerID}
	w.gate.Store(g)
	return g
}

func (g *gate) pass(ctx context.Context) {
	g.waiting.Add(1)
	select {
	case <-g.opened:
	case <-ctx.Done():
	}
}

func (g *gate) await(t *testing.T, requests int64) {
	t.Helper()
	eventually(t, "requests reach the simulator", func() bool { return g.waiting.Load() >= requests })
}

func (g *gate) open() { close(g.opened) }

// clock starts on a whole second and moves only when told to.
type clock struct {
	start   time.Time
	elapsed atomic.Int64
}

func (c *clock) now() time.Time          { return c.start.Add(time.Duration(c.elapsed.Load())) }
func (c *clock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

// output collects what a server writes, and shows its end if the test fails.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func newOutput(t *testing.T, name string) *output {
	o := &output{}
	t.Cleanup(func() {
		if text := o.String(); t.Failed() && text != "" {
			t.Logf("%s:\n%s", name, text[max(0, len(text)-2048):])
		}
	})
	return o
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// count returns the number of lines that hold all the words, in any case.
func (o *output) count(words ...string) int {
	n := 0
	for line := range strings.Lines(o.String()) {
		if mentions(line, words...) {
			n++
		}
	}
	return n
}
