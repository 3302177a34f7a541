//go:build unix

package faults

import (
	"net/http"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/store/storetest"
)

func TestPostgresRestartsUnderLoad(t *testing.T) {
	t.Parallel()
	cluster := storetest.NewCluster(t)
	w := WorldOn(t, cluster.DSN)
	a, b, c := w.SpawnForCrowd(), w.SpawnForCrowd(), &Crowd{W: w}
	stop := c.Press(a.Client, b.Client)
	for _, halt := range []func(){cluster.Stop, cluster.Crash, cluster.Crash} {
		c.AwaitProgress()
		halt()
		c.AwaitMore("refusals", &c.Refusals, 16)
		a.Get("/healthz").Ok()
		a.Get("/readyz").Refused(503, "unavailable")
		cluster.Start()
	}
	c.AwaitProgress()
	stop()
	Equal(t, "the number of unanswered requests", c.Silences.Load(), 0)

	// Changes arrive in order, so whoever has heard of this one has heard of all.
	for _, pair := range [][2]*Process{{a, b}, {b, a}} {
		writer, reader := pair[0], pair[1]
		token := writer.LoginOnceRecovered("Alex")
		Eventually(t, "the other replica recovers", func() bool { return reader.CheckToken(token).Status == http.StatusOK })
		writer.Logout(token).Is(204)
		reader.AwaitRefusal(token)
		c.Audit(reader.Client)
	}
}
