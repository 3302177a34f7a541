//go:build unix

package store

import (
	"testing"
	"time"

	"irondoor/internal/store/storetest"
)

func TestSettingsThatLoseWritesAreNamed(t *testing.T) {
	t.Parallel()
	durable := storetest.Postgres(t)
	for dsn, want := range map[string]string{
		storetest.SQLite(t):                   "",
		durable:                               "",
		durable + "&synchronous_commit=local": "",
		durable + "&synchronous_commit=off":   "synchronous_commit=off",
		storetest.NewCluster(t).DSN:           "fsync=off",
	} {
		if found, err := Inspect(t.Context(), dsn, time.Now); err != nil || found.LosesWrites != want {
			t.Errorf("Inspect found %q, %v, want %q", found.LosesWrites, err, want)
		}
		if got, err := open(t, dsn).LosesWrites(t.Context()); err != nil || got != want {
			t.Errorf("LosesWrites is %q, %v, want %q", got, err, want)
		}
	}
}
