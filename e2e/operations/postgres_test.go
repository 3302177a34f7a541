//go:build unix

package operations

import (
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/server/doctor"
	"irondoor/internal/store/storetest"
)

func TestLosingWritesIsWarnedOfByDoctorAndAtStart(t *testing.T) {
	t.Parallel()
	w := WorldOn(t, storetest.Postgres(t))
	for _, f := range w.Diagnose(0).Findings {
		Equal(t, "a warning in "+f.Detail, Mentions(f.Detail, "crash"), false)
	}
	Equal(t, "warnings of a durable database", w.Start().Log.Count("WARN", "crash"), 0)
	w.DSN += "&synchronous_commit=off"
	w.Diagnose(0).Has("database", doctor.Warning, "synchronous_commit=off")
	Equal(t, "warnings at start", w.Start().Log.Count("WARN", "crash", "synchronous_commit=off"), 1)
}

func TestDoctorNamesFsyncAndAStandby(t *testing.T) {
	t.Parallel()
	primary := storetest.NewCluster(t)
	w := WorldOn(t, primary.DSN)
	w.Diagnose(0).Has("database", doctor.Warning, "fsync=off")
	s := w.Start()
	Equal(t, "warnings at start", s.Log.Count("WARN", "fsync=off"), 1)
	s.Stop()
	w.DSN = primary.Standby().DSN
	w.Diagnose(0).Has("database", doctor.Failure, "read-only standby", "promote")
}
