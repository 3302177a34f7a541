// Package rig is what the areas of e2e share, to test Irondoor from the outside,
// over real HTTP on loopback.
//
// Call [NewWorld], which gives a simulated Mojang, a database and a clock. Then
// [World.Start] runs a server in this process, and [World.Spawn] runs the real
// binary. Both are called through a [Client]. [Client.Visitor] adds a cookie jar,
// and [NewTab] opens Chromium. The command line is tested by the scripts in
// e2e/testdata/script.
package rig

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

// Patience bounds every wait. It is long because it only matters on failure.
const Patience = 60 * time.Second

// World is one deployment: what its replicas share.
type World struct {
	T         *testing.T
	DSN       string
	Clock     *clock // of the simulator and of in-process servers
	Mojang    *sandbox.Simulator
	MojangURL string
	PublicURL string // the first server's address, unless set before it starts
	gate      atomic.Pointer[gate]
}

// NewWorld marks the test as parallel and gives it a world on SQLite.
func NewWorld(t *testing.T) *World {
	t.Helper()
	t.Parallel()
	return WorldOn(t, storetest.SQLite(t))
}

// OnEachEngine runs test in parallel, in a world on each database engine.
func OnEachEngine(t *testing.T, test func(t *testing.T, w *World)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, dsn string) {
		t.Parallel()
		test(t, WorldOn(t, dsn))
	})
}

func WorldOn(t *testing.T, dsn string) *World {
	w := &World{T: t, DSN: dsn, Clock: &clock{start: time.Now().Truncate(time.Second)}}
	w.Mojang = sandbox.New(sandbox.Options{Now: w.Clock.Now})
	upstream := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		// Servers fetch the keys in the background, which is no request of a test's.
		if g := w.gate.Load(); g != nil && r.URL.Path != "/publickeys" && strings.Contains(r.URL.RawQuery, g.only) {
			g.pass(r.Context())
		}
		w.Mojang.ServeHTTP(rw, r)
	}))
	t.Cleanup(func() {
		upstream.CloseClientConnections()
		upstream.Close()
	})
	w.MojangURL = upstream.URL
	return w
}

// settings points every upstream at the simulator, so no test leaves the machine.
func (w *World) settings(address string) config.Settings {
	if w.PublicURL == "" {
		w.PublicURL = "http://" + address
	}
	return config.Settings{
		Listen:               address,
		PublicURL:            w.PublicURL,
		Database:             w.DSN,
		SessionServerURL:     w.MojangURL,
		MinecraftServicesURL: w.MojangURL,
		MicrosoftURL:         w.MojangURL,
		XboxUserURL:          w.MojangURL,
		XboxXSTSURL:          w.MojangURL,
		TextureURL:           w.MojangURL,
		ACMEURL:              w.MojangURL,
	}
}

// Replica is a server in this process.
type Replica struct {
	Client
	Log    *output
	Routes []string
	Game   netip.AddrPort // if started withGame
	Secure string         // the address of HTTPS, if it is on
	// Stop shuts the server down gracefully. The test's end calls it too.
	Stop func()
}

// Start runs another server on the world's database, with its settings changed.
func (w *World) Start(changes ...func(*config.Settings)) *Replica {
	t := w.T
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	settings := w.settings(listener.Addr().String())
	for _, change := range changes {
		change(&settings)
	}
	var game net.Listener
	if settings.GameListen != "" {
		game, err = net.Listen("tcp", settings.GameListen)
		Check(t, err)
		t.Cleanup(func() { _ = game.Close() })
		settings.GameListen = game.Addr().String()
	}
	var secure net.Listener
	if settings.HTTPSListen != "" {
		secure, err = net.Listen("tcp", settings.HTTPSListen)
		Check(t, err)
		t.Cleanup(func() { _ = secure.Close() })
	}
	cfg, err := settings.Resolve()
	Check(t, err)
	if cfg.Secret == "" {
		w.headStart()
	}

	log := NewOutput(t, "server log")
	ctx, cancel := context.WithCancel(context.Background())
	t.Cleanup(cancel)
	srv, err := server.New(ctx, cfg, server.Options{
		Now: w.Clock.Now,
		Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	})
	Check(t, err)
	var serving errgroup.Group
	serving.Go(func() error { return srv.Serve(ctx, listener) })

	r := &Replica{Client: NewClient(t, "http://"+listener.Addr().String(), w.MojangURL), Log: log, Routes: srv.Routes()}
	r.wait = w.Clock.Advance
	if game != nil {
		r.Game = netip.MustParseAddrPort(settings.GameListen)
		serving.Go(func() error { return srv.ServeGame(ctx, game) })
	}
	if secure != nil {
		r.Secure = secure.Addr().String()
		serving.Go(func() error { return srv.ServeHTTPS(ctx, secure) })
	}
	r.Stop = sync.OnceFunc(func() {
		// A connection that was dialled but never used delays a shutdown by 5 s.
		r.HTTP.CloseIdleConnections()
		cancel()
		if err := serving.Wait(); err != nil {
			t.Errorf("Serve: %v", err)
		}
		if err := srv.Close(); err != nil {
			t.Errorf("Close: %v", err)
		}
	})
	t.Cleanup(r.Stop)
	return r
}

// BehindProxy makes the test itself a trusted proxy, so client.from takes effect.
func BehindProxy(s *config.Settings) { s.TrustedProxies = "127.0.0.0/8,10.0.0.0/8" }

// gate holds requests to the simulator, so that a test can act while they are in flight.
type gate struct {
	Waiting atomic.Int64
	opened  chan struct{}
	only    string // if set, what a query must hold to be held
}

// HoldUpstream makes every request to the simulator wait until the gate opens.
func (w *World) HoldUpstream() *gate {
	g := &gate{opened: make(chan struct{})}
	w.gate.Store(g)
	return g
}

// HoldCheckOf is holdUpstream for the question about one proof.
func (w *World) HoldCheckOf(p Proof) *gate {
	g := &gate{opened: make(chan struct{}), only: p.ServerID}
	w.gate.Store(g)
	return g
}

func (g *gate) pass(ctx context.Context) {
	g.Waiting.Add(1)
	select {
	case <-g.opened:
	case <-ctx.Done():
	}
}

func (g *gate) Await(t *testing.T, requests int64) {
	t.Helper()
	Eventually(t, "requests reach the simulator", func() bool { return g.Waiting.Load() >= requests })
}

func (g *gate) Open() { close(g.opened) }

// clock starts on a whole second and moves only when told to.
type clock struct {
	start   time.Time
	Elapsed atomic.Int64
}

func (c *clock) Now() time.Time          { return c.start.Add(time.Duration(c.Elapsed.Load())) }
func (c *clock) Advance(d time.Duration) { c.Elapsed.Add(int64(d)) }

// output collects what a server writes, and shows its end if the test fails.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func NewOutput(t *testing.T, name string) *output {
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

// Count returns the number of lines that hold all the words, in any case.
func (o *output) Count(words ...string) int {
	n := 0
	for line := range strings.Lines(o.String()) {
		if Mentions(line, words...) {
			n++
		}
	}
	return n
}
