package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"

	"golang.org/x/sync/errgroup"

	"irondoor/internal/config"
	"irondoor/internal/server"
)

type serveCmd struct {
	config.Settings `embed:""`
}

func (*serveCmd) Help() string {
	return "With no settings it keeps its data in irondoor.db and talks to Mojang. Lists are comma-separated.\n\n" +
		example("serve --public-url https://auth.example.org --trusted-proxies 127.0.0.1")
}

func (*serveCmd) warnsItself() {}

func (c *serveCmd) Run(ctx context.Context, out *console, warnings ignored) error {
	cfg, err := c.Resolve()
	if err != nil {
		warnings.print(out) // a misspelt name may be why a setting is missing
		return err
	}
	for _, warning := range warnings {
		out.logger(cfg).Warn(warning)
	}
	listener, err := listen("IRONDOOR_LISTEN", cfg.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	c.Listen = listener.Addr().String() // port 0 has become a real one
	var game net.Listener
	if cfg.Game.Listen != "" {
		if game, err = listen("IRONDOOR_GAME_LISTEN", cfg.Game.Listen); err != nil {
			return err
		}
		defer game.Close()
		c.GameListen = game.Addr().String()
	}
	var metrics net.Listener
	if cfg.MetricsListen != "" {
		if metrics, err = listen("IRONDOOR_METRICS_LISTEN", cfg.MetricsListen); err != nil {
			return err
		}
		defer metrics.Close()
		c.MetricsListen = metrics.Addr().String()
	}
	var secure net.Listener
	if cfg.HTTPS.Listen != "" {
		if secure, err = listen("IRONDOOR_HTTPS_LISTEN", cfg.HTTPS.Listen); err != nil {
			return err
		}
		defer secure.Close()
		c.HTTPSListen = secure.Addr().String()
	}
	if cfg, err = c.Resolve(); err != nil {
		return err
	}

	srv, err := server.New(ctx, cfg, server.Options{Log: out.logger(cfg), Version: release()})
	if err != nil {
		return err
	}
	addThreads()
	go paceCollector(ctx)
	out.table(srv.Config().Summary())
	out.say("\nListening on http://%s", listener.Addr())
	if secure == nil {
		out.say("Try:  curl -X POST http://%s/v1/auth/session/minecraft/join", listener.Addr())
	} else {
		out.say("Listening on https://%s", secure.Addr())
	}
	out.say("Dash is at %s", srv.Config().DashURL)
	out.say("To log in without a Minecraft account, run `irondoor sandbox` instead.")

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return srv.Serve(ctx, listener) })
	if secure != nil {
		group.Go(func() error { return srv.ServeHTTPS(ctx, secure) })
	}
	if game != nil {
		group.Go(func() error { return srv.ServeGame(ctx, game) })
	}
	if metrics != nil {
		group.Go(func() error { return srv.ServeMetrics(ctx, metrics) })
	}
	return errors.Join(group.Wait(), srv.Close())
}

func listen(setting, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%s: %w; a port below 1024 takes the package's service, or `sudo setcap cap_net_bind_service=+ep` on this program", setting, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w; stop what uses that address, or choose another", setting, err)
	}
	return listener, nil
}
