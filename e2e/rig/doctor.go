package rig

import (
	"os"
	"os/exec"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/server/doctor"
)

type diagnosis struct {
	t        *testing.T
	Findings []doctor.Finding
}

// Diagnose runs doctor on a machine whose clock is ahead by so much.
func (w *World) Diagnose(ahead time.Duration, changes ...func(*config.Settings)) diagnosis {
	settings := w.settings("127.0.0.1:8080")
	for _, change := range changes {
		change(&settings)
	}
	return diagnosis{w.T, doctor.Examine(w.T.Context(), settings, func() time.Time { return time.Now().Add(ahead) })}
}

func (d diagnosis) Has(name string, status doctor.Status, words ...string) diagnosis {
	d.t.Helper()
	for _, f := range d.Findings {
		if f.Check == name && f.Status == status && (f.Remedy == "") == (status == doctor.OK) && Mentions(f.Detail+f.Remedy, words...) {
			return d
		}
	}
	d.t.Errorf("no %s of %s with %q in %+v", status, name, words, d.Findings)
	return d
}

// FailIn runs a command that must fail and leave its folder empty.
func (w *World) FailIn(folder string, args ...string) string {
	w.T.Helper()
	command := exec.CommandContext(w.T.Context(), Binary(w.T), append(args, "--database", w.DSN)...)
	command.Dir, command.Env = folder, []string{"TMPDIR=" + folder}
	said, err := command.CombinedOutput()
	Equal(w.T, "the failing of the command", err != nil, true)
	left, err := os.ReadDir(folder)
	Check(w.T, err)
	Equal(w.T, "the number of files left", len(left), 0)
	return string(said)
}
