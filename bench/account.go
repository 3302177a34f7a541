package main

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"time"
)

const (
	accountPatience = 2 * time.Minute
	pollEvery       = 5 * time.Millisecond
)

// accountAct is a ban, an export or an erasure, by one way of asking for it.
type accountAct struct {
	verb string // As `irondoor player` calls it.
	// Without a route, the act is a command in the shell.
	route  string
	status int
}

// measureAccount acts on players with very many sessions. Each list of acts
// gets a new one, since a banned player cannot ask for an erasure.
func measureAccount(ctx context.Context, shared *rig) ([]row, error) {
	return withDeployment(ctx, shared, func(d *deployment) (rows []row, err error) {
		for _, acts := range [][]accountAct{
			{{verb: "export"}, {verb: "ban"}, {verb: "erase"}},
			{{"export", "GET /v1/profile/export", http.StatusOK}, {"erase", "DELETE /v1/profile/self", http.StatusNoContent}},
			{{"ban", "POST /dash/admin/players/%s/ban", http.StatusSeeOther}},
		} {
			v, err := d.newHeavyMember(ctx)
			if err != nil {
				return nil, err
			}
			for _, act := range acts {
				if err := d.restart(ctx); err != nil {
					return nil, err
				}
				rows = append(rows, d.accountRow(ctx, act, v))
			}
		}
		return rows, ctx.Err()
	})
}

// accountRow counts an act that fails as a missed target, and prints why.
func (d *deployment) accountRow(ctx context.Context, act accountAct, v *visitor) row {
	ctx, cancel := context.WithTimeout(ctx, accountPatience)
	defer cancel()
	way := "over HTTP"
	if act.route == "" {
		way = "in the shell"
	}
	r := row{
		work:   fmt.Sprintf("Player %s %s, %d sessions", act.verb, way, d.PlayerSessions),
		target: fmt.Sprintf("completes, <= %d MiB", memoryUnderStrangers),
	}
	fail := func(err error) row {
		fmt.Fprintf(os.Stderr, "%s: %v\n", r.work, err)
		r.measured, r.met = "failed", false
		return r
	}
	check := request{route: "GET /auth/verify", token: v.token}
	if act.verb == "ban" { // So that the server remembers the token as good.
		if _, err := v.expect(ctx, http.StatusOK, check); err != nil {
			return fail(err)
		}
	}

	start := time.Now()
	output, mib, err := d.perform(ctx, act, v)
	if err != nil {
		return fail(err)
	}
	answered := time.Now()
	r.measured, r.met = fmt.Sprintf("%.1f s, %.0f MiB", answered.Sub(start).Seconds(), mib), mib <= memoryUnderStrangers

	switch act.verb {
	case "ban":
		err = awaitRefusal(ctx, v, check)
		delay := time.Since(answered)
		r.measured += fmt.Sprintf(", counts after %d ms", delay.Milliseconds())
		r.target, r.met = r.target+", < 1000 ms", r.met && delay < time.Second
	case "export":
		var export struct{ Sessions []struct{} }
		if err = json.Unmarshal(output, &export); err == nil && len(export.Sessions) < d.PlayerSessions {
			err = fmt.Errorf("the export holds only %d sessions", len(export.Sessions))
		}
	case "erase":
		err = d.withSQL(func(db *sql.DB) error {
			var left int
			if err := db.QueryRowContext(ctx, `SELECT COUNT(*) FROM sessions WHERE player_id = $1`, v.id).Scan(&left); err != nil || left > 0 {
				return cmp.Or(err, fmt.Errorf("%d sessions are left", left))
			}
			return nil
		})
	}
	if err != nil {
		return fail(err)
	}
	return r
}

// perform returns the act's output, and the peak MiB of the process that did the work.
func (d *deployment) perform(ctx context.Context, act accountAct, v *visitor) ([]byte, float64, error) {
	if act.route == "" {
		return d.runCommand(ctx, "player", act.verb, v.id, "--database", d.database)
	}
	caller, q := v, request{route: act.route, token: v.token}
	if act.verb == "ban" {
		caller, q = d.admin, request{route: fmt.Sprintf(act.route, v.id), body: "reason=spam"}
	}
	got, err := caller.expect(ctx, act.status, q)
	if err != nil {
		return nil, 0, err
	}
	mib, err := d.server.memory("VmHWM")
	return got.Body, mib, err
}

// runCommand samples the command's peak memory, which Linux forgets as it exits.
func (r *rig) runCommand(ctx context.Context, args ...string) (output []byte, mib float64, err error) {
	var stdout, stderr bytes.Buffer
	p := process{command: exec.CommandContext(ctx, r.Binary, args...)}
	p.command.Env, p.command.Stdout, p.command.Stderr = environment(), &stdout, &stderr
	if err := p.command.Start(); err != nil {
		return nil, 0, err
	}
	exited := make(chan error, 1)
	go func() { exited <- p.command.Wait() }()
	for {
		if peak, err := p.memory("VmHWM"); err == nil {
			mib = max(mib, peak)
		}
		select {
		case err := <-exited:
			if err != nil {
				return nil, 0, fmt.Errorf("%w: %.300s", err, stderr.Bytes())
			}
			return stdout.Bytes(), mib, nil
		case <-time.After(pollEvery):
		}
	}
}

func awaitRefusal(ctx context.Context, v *visitor, check request) error {
	for ; ; time.Sleep(pollEvery) {
		got, err := v.send(ctx, check)
		if err != nil {
			return fmt.Errorf("the token was never refused: %w", err)
		}
		if got.Status == http.StatusUnauthorized {
			return nil
		}
	}
}
