//go:build unix

package e2e

import (
	"net/http"
	"testing"

	"irondoor/internal/store/storetest"
)

func TestPostgresRestartsUnderLoad(t *testing.T) {
	t.Parallel()
	cluster := storetest.NewCluster(t)
	w := worldOn(t, cluster.DSN)
	a, b, c := w.spawnForCrowd(), w.spawnForCrowd(), &crowd{w: w}
	stop := c.press(a.client, b.client)
	for _, halt := range []func(){cluster.Stop, cluster.Crash, cluster.Crash} {
		c.awaitProgress()
		halt()
		c.awaitMore("refusals", &c.refusals, 16)
		a.get("/healthz").ok()
		a.get("/readyz").refused(503, "unavailable")
		cluster.Start()
	}
	c.awaitProgress()
	stop()
	equal(t, "the number of unanswered requests", c.silences.Load(), 0)

	// Changes arrive in order, so whoever has heard of this one has heard of all.
	for _, pair := range [][2]*process{{a, b}, {b, a}} {
		writer, reader := pair[0], pair[1]
		token := writer.loginOnceRecovered("Alex")
		eventually(t, "the other replica recovers", func() bool { return reader.checkToken(token).status == http.StatusOK })
		writer.logout(token).is(204)
		reader.awaitRefusal(token)
		c.audit(reader.client)
	}
}
