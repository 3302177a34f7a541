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

	"irondoor/internal/account"
	"irondoor/internal/api"
	"irondoor/internal/config"
	"irondoor/internal/face"
	"irondoor/internal/gameport"
	"irondoor/internal/httpkit"
	"irondoor/internal/keys"
	"irondoor/internal/microsoft"
	"irondoor/internal/mojang"
	"irondoor/internal/oauth"
	"irondoor/internal/oidc"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/signin"
	"irondoor/internal/store"
	"irondoor/internal/token"
	"irondoor/internal/upstream"
	"irondoor/internal/web"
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
	cfg      *config.Config
	log      *slog.Logger
	db       *store.DB
	router   *httpkit.Router
	game     *gameport.Port
	upstream *upstream.Client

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
	s := &Server{log: opts.Log, db: db, upstream: upstream.New()}
	if s.cfg, err = claim(ctx, db, cfg, opts); err == nil {
		err = s.wire(ctx, opts)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

func (s *Server) wire(ctx context.Context, opts Options) error {
	keeper := &keys.Keeper{DB: s.db, Now: opts.Now}
	if err := keeper.Ensure(ctx); err != nil {
		return err
	}
	ring := new(token.Ring)
	sessions, err := session.New(ctx, s.cfg, keeper, ring, s.log)
	if err != nil {
		return err
	}
	parts := signin.Parts{
		Config: s.cfg, DB: s.db, Ring: ring, Sessions: sessions, Now: opts.Now,
		Mojang: mojang.New(s.upstream, s.cfg.Upstreams),
	}
	if !parts.Mojang.Official() && !opts.Sandbox {
		s.log.Warn("IRONDOOR_SESSION_SERVER_URL is not Mojang's: its UUIDs are trusted like Mojang's, "+
			"and some servers let users choose theirs, an admin's included", "url", s.cfg.Upstreams.SessionServer)
	}

	for _, warning := range s.cfg.Warnings {
		s.log.Warn(warning)
	}

	issuers, err := signin.NewIssuers(ctx, parts, s.log)
	if err != nil {
		return err
	}
	browsers := signin.NewBrowsers(parts, microsoft.New(s.upstream, s.cfg))
	s.game = gameport.New(s.cfg, browsers, s.log)

	s.router = httpkit.NewRouter(s.cfg, s.log)
	accounts := &account.Desk{DB: s.db, Now: opts.Now}
	services := &registry.Registry{DB: s.db, Now: opts.Now, Catalogue: s.cfg.Catalogue, Platforms: s.cfg.PlatformNames(), Sessions: sessions}
	provider := &oauth.Provider{Origin: s.cfg.Origin, DB: s.db, Ring: ring, Sessions: sessions, Registry: services, Now: opts.Now}
	(&oidc.Endpoints{Config: s.cfg, Router: s.router, Provider: provider}).Register()
	(&api.API{
		Config: s.cfg, Router: s.router, DB: s.db, Ring: ring, Sessions: sessions, Version: opts.Version,
		Mods: signin.NewMods(parts, issuers), Registry: services, Accounts: accounts, Faces: face.New(parts.Mojang, s.db),
	}).Register()
	(&web.Web{
		Config: s.cfg, Router: s.router, Sessions: sessions, Accounts: accounts, Sandbox: opts.Sandbox, DB: s.db, Registry: services, OAuth: provider,
		Browsers: browsers,
	}).Register()

	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.background.Go(func() { sessions.Watch(ctx) })
	s.background.Go(func() { sessions.KeepTally(ctx) })
	s.background.Go(func() { issuers.KeepFresh(ctx) })
	return nil
}

// Config returns the settings in force, with the public URL that the database remembers.
func (s *Server) Config() *config.Config { return s.cfg }

// Routes lists every route as "GET /path".
func (s *Server) Routes() []string { return s.router.Routes() }

// Mount adds a JSON route. Call it before Serve.
func (s *Server) Mount(route string, handler func(http.ResponseWriter, *http.Request) error) {
	s.router.Handle(api.Door(), route, handler)
}

// Close stops the background work and closes the database.
func (s *Server) Close() error {
	s.stop()
	s.background.Wait()
	s.upstream.Close()
	return s.db.Close()
}
