// Command irondoor is a sign-in server for Minecraft players.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"reflect"
	"syscall"

	"github.com/alecthomas/kong"
)

type commands struct {
	EnvFile string `placeholder:"FILE" help:"A settings file, with one NAME=value a line. The environment and flags win over it."`

	Setup   setupCmd   `cmd:"" help:"Set Irondoor up for your game server and its map. Start here."`
	Serve   serveCmd   `cmd:"" help:"Run the server."`
	Sandbox sandboxCmd `cmd:"" help:"Run the server beside a simulated Mojang, to develop offline."`
	Login   loginCmd   `cmd:"" help:"Log in as a mod would, and print the token."`
	Doctor  doctorCmd  `cmd:"" help:"Check the settings, database, keys, clock and upstreams."`
	Service serviceCmd `cmd:"" help:"Look after the sites and apps that players sign in to."`
	Group   groupCmd   `cmd:"" help:"Look after groups of players, which open and close services."`
	Follow  followCmd  `cmd:"" help:"Send a game server's whitelist, operators and bans to an Irondoor elsewhere."`
	Player  playerCmd  `cmd:"" help:"Look after players."`
	Admin   adminCmd   `cmd:"" help:"Become an admin."`
	Audit   auditCmd   `cmd:"" help:"Print the log of admins' acts and of changes to services."`
	Keys    keysCmd    `cmd:"" help:"Look after the signing keys."`
	Backup  backupCmd  `cmd:"" help:"Save a SQLite database to a file, while it is in use."`
	Copy    copyCmd    `cmd:"" help:"Move the data from SQLite to PostgreSQL, or back."`
	Version versionCmd `cmd:"" help:"Print the version."`
}

// example ends a command's long help.
func example(args string) string { return "Example:\n\n\tirondoor " + args }

func main() { os.Exit(run(os.Args[1:])) }

func run(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	out := &console{Out: os.Stdout, Err: os.Stderr}
	root := new(commands)
	parser := kong.Must(root,
		kong.Name("irondoor"),
		kong.Description("A sign-in server for Minecraft players. Begin with 'irondoor setup', or try it offline with 'irondoor sandbox'."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.NamedMapper("switch", switchMapper{}),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.NamedMapper(listType, listMapper{}),
		kong.Bind(out),
	)
	command, err := parse(parser, args)
	if err != nil {
		fmt.Fprintf(os.Stderr, "irondoor: %v\nAdd --help to see the usage.\n", err)
		return 2
	}
	warnings := findIgnored(command)
	if name := command.Command(); name == "serve" || name == "doctor" {
		warnings = append(warnings, settingsFile(root.EnvFile).unread()...)
	}
	if _, own := command.Selected().Target.Addr().Interface().(ownWarner); !own {
		warnings.print(out)
	}
	if err := command.Run(warnings, settingsFile(root.EnvFile)); err != nil {
		fmt.Fprintf(os.Stderr, "irondoor: %v\n", err)
		return 1
	}
	return 0
}

// switchMapper lets a flag stand alone like a boolean, but keeps its value as
// text, so that a wrong one is reported with all the other settings.
type switchMapper struct{}

func (switchMapper) IsBool() bool { return true }

func (switchMapper) Decode(ctx *kong.DecodeContext, target reflect.Value) error {
	value := "true"
	if ctx.Scan.Peek().Type == kong.FlagValueToken {
		value = ctx.Scan.Pop().String()
	}
	target.SetString(value)
	return nil
}
