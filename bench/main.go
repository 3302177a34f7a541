// Command bench measures a real `irondoor serve` process against baselines, as
// ratios within one run. Run it with `make bench`; docs/performance.md gives
// the method. To add a row to the table, add a function to [workloads].
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"irondoor/internal/identity"
)

type commands struct {
	Run options `cmd:"" default:"withargs" help:"Run the benchmark. This is the default."`

	// The benchmark starts itself with these, to give each its own process.
	Bare      bareCommand      `cmd:"" hidden:""`
	Exchanges exchangesCommand `cmd:"" hidden:""`
	Site      siteCommand      `cmd:"" hidden:""`
	BareProxy bareProxyCommand `cmd:"" hidden:""`
	BareCheck bareCheckCommand `cmd:"" hidden:""`
	Hanging   hangingCommand   `cmd:"" hidden:""`
	Stranger  strangerCommand  `cmd:"" hidden:""`
	Mojang    mojangCommand    `cmd:"" hidden:""`
}

type options struct {
	Engines        []string      `default:"sqlite,postgres" enum:"sqlite,postgres" help:"Database engines to measure."`
	Workloads      []string      `default:"${workloads}" enum:"${workloads}" help:"Workloads to run, of ${workloads}."`
	Rounds         int           `default:"5" help:"Rounds for each side of a comparison."`
	Length         time.Duration `default:"1s" help:"Length of a round."`
	Tokens         int           `default:"10000" help:"Distinct live tokens to check."`
	Sessions       int           `default:"1000000" help:"Sessions in the larger database of the scale workload. The smaller has a tenth."`
	Remembered     int           `default:"1000000" help:"Tokens that the server remembers in the million workload."`
	Stranger       time.Duration `default:"3s" help:"How long each stranger is at work."`
	Strangers      []string      `default:"${strangers}" enum:"${strangers}" help:"Strangers to run, of ${strangers}."`
	Protocols      []string      `default:"http/1.1,h2" enum:"http/1.1,h2" help:"Versions of HTTP that the strangers speak."`
	PlayerSessions int           `default:"300000" help:"Sessions stored for one player in the strangers and account workloads."`
	GroupSize      int           `default:"100000" help:"Players on the followed whitelist of the groups workload."`
	Quick          bool          `help:"Rough figures: at most 3 rounds of 500ms, 1s for a stranger, 20000 remembered tokens, and small gate and notices workloads."`
	Binary         string        `type:"existingfile" help:"Measure this irondoor binary instead of building one."`
	Dir            string        `type:"existingdir" help:"Where the SQLite file and the logs go. The default is the temporary directory."`
}

func main() {
	var names []string
	for _, w := range workloads() {
		names = append(names, w.name)
	}
	var strangerNames []string
	for _, s := range strangers() {
		strangerNames = append(strangerNames, s.name)
	}
	lists := kong.Vars{"workloads": strings.Join(names, ","), "strangers": strings.Join(strangerNames, ",")}
	command := kong.Parse(&commands{}, kong.Name("bench"), lists,
		kong.Description("Measures Irondoor against baselines. Example: make bench BENCH='--quick --engines sqlite'"))
	command.FatalIfErrorf(command.Run())
}

func (o options) Run() error {
	if o.Rounds < 1 || o.Length <= 0 || o.Tokens < 1 || o.Remembered < 1 || o.Stranger <= 0 || o.PlayerSessions < 1 {
		return errors.New("--rounds, --length, --tokens, --remembered, --stranger and --player-sessions must be positive")
	}
	if o.Stranger > longestStranger {
		return fmt.Errorf("--stranger must be at most %s", longestStranger)
	}
	if least := o.Tokens * (sessionsEach + 1) * scaleFactor; o.Sessions < least && slices.Contains(o.Workloads, "scale") {
		return fmt.Errorf("--sessions must be at least %d to hold the history of %d players: raise it, or lower --tokens", least, o.Tokens)
	}
	if least := 4 * (o.Rounds + 2); (o.GroupSize < least || o.GroupSize > identity.MaxGroupSize) && slices.Contains(o.Workloads, "groups") {
		return fmt.Errorf("--group-size must be from %d to %d", least, identity.MaxGroupSize)
	}
	if slices.Contains(o.Engines, "postgres") && os.Getenv(postgresVariable) == "" {
		return errors.New(postgresVariable + " is not set: run `make bench`, or pass --engines sqlite")
	}
	if o.Quick {
		o.Rounds, o.Length = min(o.Rounds, 3), min(o.Length, 500*time.Millisecond)
		o.Stranger, o.Remembered = min(o.Stranger, time.Second), min(o.Remembered, 20_000)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	var err error
	if o.Dir, err = os.MkdirTemp(o.Dir, "irondoor-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(o.Dir)
	if o.Binary == "" {
		if o.Binary, err = build(ctx, o.Dir); err != nil {
			return err
		}
	}

	var rows []row
	for _, engine := range o.Engines {
		measured, err := o.measure(ctx, engine)
		if err != nil {
			return fmt.Errorf("%s: %w", engine, err)
		}
		rows = append(rows, measured...)
	}
	return report(os.Stdout, o, rows)
}

// measure runs the chosen workloads against one server on an empty database.
func (o options) measure(ctx context.Context, engine string) ([]row, error) {
	r, err := newRig(ctx, o, engine)
	if err != nil {
		return nil, err
	}
	defer r.close()

	var rows []row
	for _, w := range workloads() {
		if !slices.Contains(o.Workloads, w.name) {
			continue
		}
		fmt.Fprintf(os.Stderr, "%s: %s\n", engine, w.name)
		measured, err := w.run(ctx, r)
		if err != nil {
			return nil, fmt.Errorf("%s: %w\n%s", w.name, err, r.server.logTail())
		}
		for _, m := range measured {
			m.engine = engine
			rows = append(rows, m)
		}
	}
	return rows, nil
}

func build(ctx context.Context, dir string) (string, error) {
	fmt.Fprintln(os.Stderr, "building irondoor")
	binary := filepath.Join(dir, "irondoor")
	command := exec.CommandContext(ctx, "go", "build", "-o", binary, "irondoor/cmd/irondoor")
	command.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build irondoor: %w\n%s", err, output)
	}
	return binary, nil
}
