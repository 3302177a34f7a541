package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"irondoor/internal/config"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/sandbox"
	"irondoor/internal/sandbox/demo"
	"irondoor/internal/server"
	"irondoor/internal/store"
)

// sandboxCmd reads no environment variable beyond those of browserFlags, so that a real
// deployment's database, secret, listeners and upstreams can never leak into it.
type sandboxCmd struct {
	Listen          string `default:"127.0.0.1:8080" help:"Where the server listens. Loopback only."`
	SimulatorListen string `default:"127.0.0.1:8081" help:"Where the simulator listens. Loopback only."`
	DemoListen      string `placeholder:"ADDRESS" help:"Where the demo site listens. Loopback only. Default: 127.0.0.1:8082, or a free port if --listen is changed."`
	GameListen      string `placeholder:"ADDRESS" help:"Where the game port listens. Loopback only. Default: 127.0.0.1:25565, or a free port if that is taken or --listen is changed."`
	Admins          string `default:"Steve" type:"list" placeholder:"NAMES" help:"The players who are admins, by name. Default: ${default}."`
	Database        string `default:"irondoor-sandbox.db" help:"A SQLite file or a postgres:// URL."`
	GameFolder      string `placeholder:"FOLDER" help:"The game server's folder that is followed, made if it is missing. Default: irondoor-sandbox-game, beside the database."`
	Scopes          string `type:"list" placeholder:"LIST" help:"The scopes on offer, as in IRONDOOR_SCOPES."`
	DefaultScopes   string `type:"list" placeholder:"LIST" help:"The scopes that join grants unasked."`
	Platforms       string `type:"list" placeholder:"LIST" help:"Your own sites, each as name=URL."`
	browserFlags
}

func (*sandboxCmd) Help() string {
	return "Anyone can sign in under any name, so it listens on loopback only, and its data never opens in `serve`.\n\n" +
		"Example:\n\n\tirondoor sandbox\n\tirondoor login --name Steve"
}

func (c *sandboxCmd) Run(ctx context.Context, out *console) error {
	front, err := listenOnLoopback("--listen", c.Listen)
	if err != nil {
		return err
	}
	defer front.Close()
	back, err := listenOnLoopback("--simulator-listen", c.SimulatorListen)
	if err != nil {
		return err
	}
	defer back.Close()
	side, err := c.listenForDemo()
	if err != nil {
		return err
	}
	defer side.Close()
	gamePort, err := c.listenForGame()
	if err != nil {
		return err
	}
	defer gamePort.Close()
	mapPort, err := listen("the example map", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer mapPort.Close()
	simulator := sandbox.New(sandbox.Options{})
	admins, err := c.adminIDs(simulator)
	if err != nil {
		return err
	}

	if c.GameFolder == "" {
		if c.GameFolder = "irondoor-sandbox-game"; !store.IsPostgres(c.Database) {
			c.GameFolder = filepath.Join(filepath.Dir(c.Database), c.GameFolder)
		}
	}
	if err := simulator.MakeGameFolder(c.GameFolder); err != nil {
		return fmt.Errorf("--game-folder: %w", err)
	}
	origin, simulatorURL := "http://"+front.Addr().String(), "http://"+back.Addr().String()
	cfg, err := config.Settings{
		Listen: front.Addr().String(), PublicURL: origin, Database: c.Database, Scopes: c.Scopes, DefaultScopes: c.DefaultScopes,
		SessionServerURL: simulatorURL, MinecraftServicesURL: simulatorURL,
		MicrosoftURL: simulatorURL, XboxUserURL: simulatorURL, XboxXSTSURL: simulatorURL, TextureURL: simulatorURL,
		MicrosoftClientID: sandbox.ClientID, MicrosoftClientSecret: sandbox.ClientSecret,
		Admins: admins, Platforms: c.Platforms, MicrosoftDashRedirect: c.MicrosoftDashRedirect,
		MicrosoftBuildMoeRedirect: c.MicrosoftBuildMoeRedirect, MicrosoftScopes: c.MicrosoftScopes,
		GameListen: gamePort.Addr().String(), GameAddress: gamePort.Addr().String(), AdminByGameCode: "true", Follow: "=" + c.GameFolder,
	}.Resolve()
	if err != nil {
		return err
	}
	log := out.logger(cfg)
	srv, err := server.New(ctx, cfg, server.Options{Log: log, Version: release(), Sandbox: true})
	if err != nil {
		return err
	}
	site := demo.Site{Server: cfg.Origin, Slug: demoSlug, Redirect: "http://" + side.Addr().String() + "/"}
	mapURL := fmt.Sprint("http://map.localhost:", front.Addr().(*net.TCPAddr).Port) // browsers know that name without DNS
	if err := cmp.Or(registerDemo(ctx, cfg, site.Redirect), registerMap(ctx, cfg, mapURL, "http://"+mapPort.Addr().String())); err != nil {
		return errors.Join(fmt.Errorf("register the demo site: %w", err), srv.Close())
	}
	if err := srv.RefreshSites(ctx); err != nil {
		return errors.Join(err, srv.Close())
	}
	srv.Mount("GET /sandbox", func(w http.ResponseWriter, _ *http.Request) error {
		return httpkit.WriteJSON(w, http.StatusOK, map[string]string{"simulatorUrl": simulatorURL})
	})

	out.table(append([][]string{
		{"Public URL", origin}, {"Simulator", simulatorURL}, {"Demo site", site.Redirect},
		{"Game port", cfg.Game.Address}, {"Game folder", c.GameFolder}, {"Admins", cmp.Or(c.Admins, "none")}, {"Database", cfg.DatabaseName()},
	}, c.rows()...))
	warnOfRemotePlatforms(out, cfg.Platforms)
	noteRealApp(out)
	out.say("\nListening on %s", origin)
	out.say("This is a sandbox: anyone can sign in as anyone.")
	out.say("Try:  irondoor login --server %s --name Steve", origin)
	out.say("Or sign in from a browser:  %s/dash", origin)
	out.say("Or try \"Sign in with Minecraft\" on the demo site:  %s", site.Redirect)
	out.say("Or open a members-only map, as Steve or Alex:  %s", mapURL)
	out.say("Or get a game code from the simulated game:  %s", simulatorURL+gamePagePath)

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return srv.Serve(ctx, front) })
	group.Go(func() error { return serveBeside(ctx, back, withGamePage(simulator, simulatorURL, gamePort)) })
	group.Go(func() error { return srv.ServeGame(ctx, gamePort) })
	group.Go(func() error { return serveBeside(ctx, side, site.Handler()) })
	group.Go(func() error { return serveBeside(ctx, mapPort, demo.Map()) })
	return errors.Join(group.Wait(), srv.Close())
}

// serveBeside closes outright when ctx ends, since the simulator's "hang" outage never finishes.
func serveBeside(ctx context.Context, listener net.Listener, handler http.Handler) error {
	beside := &http.Server{Handler: handler, ReadHeaderTimeout: time.Minute}
	context.AfterFunc(ctx, func() { _ = beside.Close() })
	if err := beside.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func listenOnLoopback(flag, address string) (net.Listener, error) {
	if host, _, err := net.SplitHostPort(address); err != nil || !identity.IsLoopback(host) {
		return nil, fmt.Errorf("%s: %q is not a loopback address such as 127.0.0.1:8080, and anyone who reaches a sandbox can sign in as anyone", flag, address)
	}
	return listen(flag, address)
}
