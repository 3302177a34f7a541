package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"irondoor/internal/door/gate"
	"irondoor/internal/door/httpkit"
)

const (
	// net/http allows 4 KiB more than it is told.
	maxHeaderBytes = 64<<10 - 4<<10
	// HTTP and HTTPS share theirs. Metrics have their own, so that they answer in a flood.
	maxConnections        = 10_000
	maxMetricsConnections = 100
	// Long enough for a request that waits on Mojang and then on the database.
	shutdownGrace = 20 * time.Second
	closingTime   = 2 * time.Second
)

// Serve answers HTTP until ctx ends, then lets the requests in progress finish.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	defer context.AfterFunc(ctx, s.gate.Drain)()
	var front httpkit.Front = s.gate
	if s.cfg.HTTPS.Listen != "" {
		front = besideHTTPS{s}
	}
	return s.servePublic(ctx, listener, &http.Server{}, front)
}

// servePublic is the one way in for HTTP and HTTPS, so that the limits hold alike on both.
func (s *Server) servePublic(ctx context.Context, listener net.Listener, srv *http.Server, front httpkit.Front) error {
	srv.Handler = s.router.LimitRequests(gate.RefuseStrayChecks(front))
	srv.DisableGeneralOptionsHandler = true // it would answer "OPTIONS *" past the limits
	listener = s.router.LimitConnections(srv, s.connections.Share(listener))
	return serveHTTP(ctx, listener, srv, s.log)
}

// ServeMetrics answers Prometheus at /metrics until ctx ends.
func (s *Server) ServeMetrics(ctx context.Context, listener net.Listener) error {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.counts.Handler())
	listener = httpkit.NewRoom(maxMetricsConnections).Share(listener)
	return serveHTTP(ctx, listener, &http.Server{Handler: mux}, s.log)
}

// ServeGame gives out game codes until ctx ends.
func (s *Server) ServeGame(ctx context.Context, listener net.Listener) error {
	return s.game.Serve(ctx, listener)
}

func serveHTTP(ctx context.Context, listener net.Listener, srv *http.Server, log *slog.Logger) error {
	srv.MaxHeaderBytes = maxHeaderBytes
	srv.ReadHeaderTimeout, srv.ReadTimeout = httpkit.HeadPatience, 15*time.Second
	srv.WriteTimeout, srv.IdleTimeout = httpkit.AnswerPatience, httpkit.IdlePatience
	srv.ErrorLog = cmp.Or(srv.ErrorLog, slog.NewLogLogger(log.Handler(), slog.LevelWarn))
	failed := make(chan error, 1)
	go func() { failed <- srv.Serve(listener) }()
	select {
	case err := <-failed:
		return errors.Join(err, srv.Close())
	case <-ctx.Done():
	}
	ended := make(chan error, 1)
	go func() { ended <- shutDown(context.WithoutCancel(ctx), srv, log) }()
	// net/http closes connections one by one, and a client who reads nothing can hold up each for seconds.
	select {
	case err := <-ended:
		return err
	case <-time.After(shutdownGrace + closingTime):
		log.Warn("leaving the connections that could not be closed in time")
		return nil
	}
}

func shutDown(ctx context.Context, srv *http.Server, log *slog.Logger) error {
	ctx, cancel := context.WithTimeout(ctx, shutdownGrace)
	defer cancel()
	err := srv.Shutdown(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		log.Warn("closing the connections that did not finish in time")
		return srv.Close()
	}
	return err
}
