//go:build unix

package e2e

import (
	"testing"

	"irondoor/internal/server/doctor"
	"irondoor/internal/store/storetest"
)

func TestLosingWritesIsWarnedOfByDoctorAndAtStart(t *testing.T) {
	t.Parallel()
	w := worldOn(t, storetest.Postgres(t))
	for _, f := range w.diagnose(0).findings {
		equal(t, "a warning in "+f.Detail, mentions(f.Detail, "crash"), false)
	}
	equal(t, "warnings of a durable database", w.start().log.count("WARN", "crash"), 0)
	w.dsn += "&synchronous_commit=off"
	w.diagnose(0).has("database", doctor.Warning, "synchronous_commit=off")
	equal(t, "warnings at start", w.start().log.count("WARN", "crash", "synchronous_commit=off"), 1)
}

func TestDoctorNamesFsyncAndAStandby(t *testing.T) {
	t.Parallel()
	primary := storetest.NewCluster(t)
	w := worldOn(t, primary.DSN)
	w.diagnose(0).has("database", doctor.Warning, "fsync=off")
	s := w.start()
	equal(t, "warnings at start", s.log.count("WARN", "fsync=off"), 1)
	s.stop()
	w.dsn = primary.Standby().DSN
	w.diagnose(0).has("database", doctor.Failure, "read-only standby", "promote")
}
