package e2e

import (
	"net/http"
	"net/url"
	"sync"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/store/storetest"
)

func (c *cable) plug(s *config.Settings) { s.Database = c.dsn }

// pastOutage repeats a request for as long as the answer is 503.
func pastOutage(t *testing.T, request func() reply) (r reply) {
	t.Helper()
	eventually(t, "the answer is no longer 503", func() bool {
		r = request()
		return r.status != http.StatusServiceUnavailable
	})
	return r
}

func (c client) loginOnceRecovered(name string) string {
	c.t.Helper()
	return decode[grant](pastOutage(c.t, func() reply { return c.verify(c.prove(name)) }).ok()).AccessToken
}

func TestReplicaCutOffWhileATokenIsRevoked(t *testing.T) {
	t.Parallel()
	w := worldOn(t, storetest.Postgres(t))
	healthy := w.start()
	kept, ended := healthy.login("Steve"), healthy.login("Steve")

	// Both kinds of cut share one wait.
	type victim struct {
		*replica
		cable *cable
		proof proof
	}
	victims := map[damage]victim{}
	for kind, name := range map[damage]string{reset: "Alex", blackHole: "Kai"} {
		cable := newCable(w)
		s := w.start(cable.plug)
		s.checkToken(kept).ok()
		s.checkToken(ended).ok()
		s.get("/readyz").ok()
		victims[kind] = victim{s, cable, s.prove(name)}
	}
	for kind, v := range victims {
		v.cable.set(kind)
	}
	healthy.logout(ended).is(204)

	var wg sync.WaitGroup
	early := make(chan reply, 3*len(victims))
	for _, v := range victims {
		wg.Go(func() { early <- v.get("/readyz") })
		wg.Go(func() { early <- v.verify(v.proof) })
		wg.Go(func() { early <- v.logout(kept) })
	}
	w.clock.advance(10 * time.Second)
	for _, v := range victims {
		v.checkToken(ended).refused(503, "unavailable")
		v.checkToken(kept).refused(503, "unavailable")
		v.get("/healthz").ok()
	}
	wg.Wait()
	close(early)
	for r := range early {
		r.refused(503, "unavailable")
	}

	dsn, err := url.Parse(w.dsn)
	check(t, err)
	for _, v := range victims {
		v.cable.set(intact)
	}
	for _, v := range victims {
		pastOutage(t, func() reply { return v.checkToken(ended) }).refused(401, "invalid_token")
		pastOutage(t, func() reply { return v.checkToken(kept) }).ok()
		pastOutage(t, func() reply { return v.verify(v.proof) }).ok()
		v.get("/readyz").ok()
		if password, ok := dsn.User.Password(); ok {
			equal(t, "the number of log lines with the password", v.log.count(":"+password+"@"), 0)
		}
	}
}

// PostgreSQL is never told that the replica has gone, so by its own defaults it
// would keep the locks for hours, and with them every logout and ban.
func TestReplicaCutOffInMidTransactionBlocksNobodyForLong(t *testing.T) {
	t.Parallel()
	// A write is known on the wire by its mark.
	type write struct {
		mark   string
		send   func(owner client) reply
		status int
	}
	for name, prepare := range map[string]func(w *world, s *replica, owner client) write{
		"logout": func(w *world, _ *replica, _ client) write {
			return write{w.uuid("Steve"), func(c client) reply { return c.post(logoutPath, "") }, 204}
		},
		"deletion of a service": func(_ *world, _ *replica, owner client) write {
			return write{owner.register(draftOf("map")).ID, func(c client) reply { return c.delete(servicesPath + "/map") }, 204}
		},
		"refusal of a device": func(w *world, s *replica, owner client) write {
			page := s.party(w, owner, "app", true).startDevice().page()
			form := owner.consentForm(page, "cancel")
			return write{"denied", func(c client) reply { return c.postForm(page, form) }, 200}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := worldOn(t, storetest.Postgres(t))
			cable := newCable(w)
			healthy, victim := w.start(withMicrosoft), w.start(withMicrosoft, cable.plug)
			owner, bystander := healthy.member(w, "Steve"), healthy.login("Alex")
			write := prepare(w, healthy, owner)
			owner.at(victim.url).get(selfPath).ok()

			cable.swallowCommitAfter(write.mark)
			lost := make(chan reply, 1)
			go func() { lost <- write.send(owner.at(victim.url)) }()
			eventually(t, "the commit is swallowed", func() bool { return cable.is(blackHole) })

			pastOutage(t, func() reply { return healthy.logout(bystander) }).is(204)
			healthy.checkToken(bystander).refused(401, "invalid_token")
			(<-lost).is(503)
			// The lost write was undone, and its locks are free.
			write.send(owner).is(write.status)
			cable.set(reset) // or the victim's shutdown waits for its timeouts
		})
	}
}
