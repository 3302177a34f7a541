// Package doctor finds what would keep a server from working, and says how to
// mend it. Call [Examine]. It changes nothing, and calls only the database and
// the configured upstreams.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
)

// Status is how bad a finding is.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Warning Status = "warning" // the server runs, but probably not as meant
	Failure Status = "failure"
)

// Finding is the result of one check. It holds no secret.
type Finding struct {
	Check  string `json:"check"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty"`
}

// Examine runs every check that the settings allow. It reports the caller's
// warnings, about how the settings were given, among its own.
func Examine(ctx context.Context, settings config.Settings, now func() time.Time, warnings ...string) []Finding {
	cfg, err := settings.Resolve()
	if mistakes, wrong := errors.AsType[config.Mistakes](err); wrong {
		var findings []Finding
		for _, mistake := range mistakes {
			findings = append(findings, Finding{"settings", Failure, mistake, "Correct it; the other checks wait for that."})
		}
		return append(findings, doubts(warnings)...)
	}
	stored, cfg := examineDatabase(ctx, cfg, now)
	return slices.Concat([]Finding{{"settings", OK, "all are valid", ""}}, doubts(warnings), doubts(cfg.Warnings),
		stored, examineUpstreams(ctx, cfg, now))
}

func doubts(warnings []string) (findings []Finding) {
	for _, warning := range warnings {
		findings = append(findings, Finding{"settings", Warning, warning, "Change the setting, unless this is meant."})
	}
	return findings
}

// compareClock allows for a Date header's whole seconds and for the way here.
// At half a join token's life, logins across replicas begin to fail.
func compareClock(other string, ahead time.Duration) Finding {
	const noticeable, harmful = 10 * time.Second, 30 * time.Second
	if ahead.Abs() < noticeable {
		return Finding{"clock", OK, "agrees with " + other, ""}
	}
	status, side := Warning, "behind"
	if ahead.Abs() >= harmful {
		status = Failure
	}
	if ahead < 0 {
		side = "ahead of"
	}
	return Finding{"clock", status, fmt.Sprintf("this machine is %v %s %s", ahead.Abs().Round(time.Second), side, other),
		"Keep every machine's time by NTP, as with `timedatectl set-ntp true`."}
}

// cause leaves out the message that is meant for players.
func cause(err error) string {
	if inner := identity.AsError(err).Cause; inner != nil {
		return inner.Error()
	}
	return err.Error()
}
