package main

import (
	"cmp"
	"net"
	"net/netip"
	"net/url"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/server/setup"
)

// printPlan shows what an owner is about to save.
func printPlan(out setupConsole, plan *setup.Plan, cfg *config.Config) {
	out.say("")
	out.table([][]string{
		{"Sign-in", cfg.Origin},
		{"Name", cfg.Community.Name},
		{"Game server", cmp.Or(plan.Value("IRONDOOR_FOLLOW"), "none")},
		{"Map", cmp.Or(plan.Site, "none")},
		{"Map runs at", cmp.Or(plan.Upstream, "none")},
		{"HTTPS", cmp.Or(cfg.HTTPS.Listen, "off")},
	})
}

// printNextSteps tells an owner all that is left to do.
func printNextSteps(out setupConsole, plan *setup.Plan, cfg *config.Config) {
	out.say("\nSaved %s.", plan.Path)
	if plan.Site != "" && len(plan.Admits) > 0 {
		out.say("The map admits these groups: %s. It shuts out these: %s.", listed(plan.Admits), listed(plan.Denies))
	}
	out.say("\n1. In your DNS, point these names at this machine's public address:")
	for _, origin := range []string{cfg.Origin, plan.Site} {
		u, _ := url.Parse(origin) // both have been checked
		if _, notIP := netip.ParseAddr(u.Hostname()); origin != "" && notIP != nil && !identity.IsLocalName(u.Hostname()) {
			out.say("     %s   A record (and AAAA, if the machine has IPv6)", u.Hostname())
		} else if origin != "" {
			out.say("     %s   needs no record", u.Hostname())
		}
	}

	path := setup.ShellWord(plan.Path)
	run := func(command string) string { return "irondoor " + command + " --env-file " + path }
	start := run("serve")
	if plan.Packaged {
		run, start = func(command string) string { return "sudo irondoor-admin " + command }, "sudo systemctl enable --now irondoor"
		if plan.HasRun() {
			start = "sudo systemctl restart irondoor"
		}
	}

	out.say("\n2. Open these TCP ports in your firewall and router:")
	if cfg.HTTPS.Listen != "" {
		out.say("     %s and %s   for the web, with certificates from the authority whose terms you have accepted", portOf(cfg.Listen), portOf(cfg.HTTPS.Listen))
	} else if plan.Local() {
		out.say("     none for the web, since only this machine can open %s", cfg.Origin)
	} else {
		out.say("     80 and 443   for your own web server, which must pass %s on to %s", identity.HostOf(cfg.Origin), cfg.Listen)
		if plan.Site != "" {
			out.say("                  (once Irondoor runs, `%s` prints its block for the map)", run("service show "+setup.Slug))
		}
	}
	if cfg.Game.Listen != "" {
		out.say("     %s        for sign-in codes, which players get by joining %s in the game", portOf(cfg.Game.Listen), cfg.Game.Address)
	}
	if upstream, _ := url.Parse(plan.Upstream); upstream.Port() != "" { // it has been checked
		out.say("   Keep port %s closed, or strangers reach the map without signing in.", upstream.Port())
	}
	for _, warning := range plan.MapWarnings() {
		out.say("\n   Warning: %s\n   %s", warning.Detail, warning.Remedy)
	}
	if plan.HasRun() {
		out.say("\n3. Start Irondoor anew, since a running one keeps its old settings:\n     %s", start)
	} else {
		out.say("\n3. Start Irondoor:\n     %s", start)
	}
	if plan.Site != "" {
		out.say("   Your players can then open %s", plan.Site)
	}
	out.say("\n4. To become an admin, open the link that this prints:\n     %s", run("admin link"))
	out.say("\nIf something does not work, ask:  %s", run("doctor"))
}

func portOf(address string) string {
	_, port, _ := net.SplitHostPort(address) // it has been checked
	return port
}
