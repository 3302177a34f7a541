// Package server wires the parts together. Call [New], then [Server.Serve],
// then [Server.Close].
package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/door/api"
	"irondoor/internal/door/game"
	"irondoor/internal/door/gate"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/metrics"
	"irondoor/internal/registry"
	"irondoor/internal/server/https"
	"irondoor/internal/store"
	"irondoor/internal/token"
	"irondoor/internal/token/keys"
	"irondoor/internal/upstream"
)

// Options is what a Server takes besides the operator's settings.
type Options struct {
	Now     func() time.Time // nil means time.Now
	Log     *slog.Logger     // nil means no log
	Version string
	// Sandbox marks a new database as a sandbox's, and refuses any other. Beyond
	// that it only labels the pages.
	Sandbox bool
}

// Server is one replica.
type Server struct {
	cfg          *config.Config
	log          *slog.Logger
	db           *store.DB
	router       *httpkit.Router
	connections  httpkit.Room
	gates        *registry.Gates
	certificates *https.Certificates
	gate         *gate.Gate // stands before the router
	game         *game.Port
	counts       *metrics.Metrics
	upstreams    []*upstream.Client

	stop       context.CancelFunc
	background sync.WaitGroup
}

// New opens the database, makes the keys that it lacks, and starts the
// background work.
func New(ctx context.Context, cfg *config.Config, opts Options) (*Server, error) {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	db, err := store.Open(ctx, cfg.Database)
	if err != nil {
		return nil, err
	}
	s := &Server{cfg: cfg, log: opts.Log, db: db, counts: metrics.New(opts.Version), connections: httpkit.NewRoom(maxConnections)}
	if err := s.start(ctx, opts); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

func (s *Server) start(ctx context.Context, opts Options) (err error) {
	s.db.Observe(func(op store.Operation, took time.Duration, err error) { s.counts.Database(string(op), took, err) })
	if backup := s.db.UpgradeBackup(); backup != "" {
		s.log.Info("upgraded the database; delete its backup once all is well", "backup", backup)
	}
	// A wrong secret stops the start before anything is changed.
	keyStore := &keys.Store{DB: s.db, Now: opts.Now, Secret: s.cfg.Secret}
	if err := keyStore.Load(ctx, new(token.Keyring)); err != nil {
		return err
	}
	if s.cfg, err = bindDatabase(ctx, s.db, s.cfg, opts); err != nil {
		return err
	}
	if err := keyStore.Ensure(ctx); err != nil {
		return err
	}
	chores, err := s.wire(ctx, keyStore, opts)
	if err != nil {
		return err
	}
	for _, warning := range s.cfg.Warnings {
		s.log.Warn(warning)
	}
	if setting, err := s.db.LosesWrites(ctx); err != nil {
		return err
	} else if setting != "" {
		s.log.Warn("a crash of PostgreSQL can undo a sign-out or a ban; turn this setting on", "setting", setting)
	}
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	for _, chore := range chores {
		s.background.Go(func() { chore(ctx) })
	}
	return nil
}

// Config returns the settings in force, with the public URL that the database remembers.
func (s *Server) Config() *config.Config { return s.cfg }

// Routes lists every route as "GET /path".
func (s *Server) Routes() []string { return s.router.Routes() }

// RefreshSites makes the sites that were stored since New count at once.
func (s *Server) RefreshSites(ctx context.Context) error { return s.gates.Refresh(ctx) }

// Mount adds a JSON route. Call it before Serve.
func (s *Server) Mount(route string, handler func(http.ResponseWriter, *http.Request) error) {
	s.router.Handle(api.Door(), route, handler)
}

// Close stops the background work and closes the database.
func (s *Server) Close() error {
	s.stop()
	s.background.Wait()
	for _, client := range s.upstreams {
		client.Close()
	}
	return s.db.Close()
}
