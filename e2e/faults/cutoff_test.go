package faults

import (
	"net/url"
	"sync"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/store/storetest"
)

func TestReplicaCutOffWhileATokenIsRevoked(t *testing.T) {
	t.Parallel()
	w := WorldOn(t, storetest.Postgres(t))
	healthy := w.Start()
	kept, ended := healthy.Login("Steve"), healthy.Login("Steve")

	// Both kinds of cut share one wait.
	type victim struct {
		*Replica
		cable *Cable
		proof Proof
	}
	victims := map[Damage]victim{}
	for kind, name := range map[Damage]string{Reset: "Alex", BlackHole: "Kai"} {
		cable := NewCable(w)
		s := w.Start(cable.Plug)
		s.CheckToken(kept).Ok()
		s.CheckToken(ended).Ok()
		s.Get("/readyz").Ok()
		victims[kind] = victim{s, cable, s.Prove(name)}
	}
	for kind, v := range victims {
		v.cable.Set(kind)
	}
	healthy.Logout(ended).Is(204)

	var wg sync.WaitGroup
	early := make(chan Reply, 3*len(victims))
	for _, v := range victims {
		wg.Go(func() { early <- v.Get("/readyz") })
		wg.Go(func() { early <- v.Verify(v.proof) })
		wg.Go(func() { early <- v.Logout(kept) })
	}
	w.Clock.Advance(10 * time.Second)
	for _, v := range victims {
		v.CheckToken(ended).Refused(503, "unavailable")
		v.CheckToken(kept).Refused(503, "unavailable")
		v.Get("/healthz").Ok()
	}
	wg.Wait()
	close(early)
	for r := range early {
		r.Refused(503, "unavailable")
	}

	dsn, err := url.Parse(w.DSN)
	Check(t, err)
	for _, v := range victims {
		v.cable.Set(Intact)
	}
	for _, v := range victims {
		PastOutage(t, func() Reply { return v.CheckToken(ended) }).Refused(401, "invalid_token")
		PastOutage(t, func() Reply { return v.CheckToken(kept) }).Ok()
		PastOutage(t, func() Reply { return v.Verify(v.proof) }).Ok()
		v.Get("/readyz").Ok()
		if password, ok := dsn.User.Password(); ok {
			Equal(t, "the number of log lines with the password", v.Log.Count(":"+password+"@"), 0)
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
		send   func(owner Client) Reply
		status int
	}
	for name, prepare := range map[string]func(w *World, s *Replica, owner Client) write{
		"logout": func(w *World, _ *Replica, _ Client) write {
			return write{w.UUID("Steve"), func(c Client) Reply { return c.Post(LogoutPath, "") }, 204}
		},
		"deletion of a service": func(_ *World, _ *Replica, owner Client) write {
			return write{owner.Register(DraftOf("map")).ID, func(c Client) Reply { return c.Delete(ServicesPath + "/map") }, 204}
		},
		"refusal of a device": func(w *World, s *Replica, owner Client) write {
			page := s.Party(w, owner, "app", true).StartDevice().Page()
			form := owner.ConsentForm(page, "cancel")
			return write{"denied", func(c Client) Reply { return c.PostForm(page, form) }, 200}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := WorldOn(t, storetest.Postgres(t))
			cable := NewCable(w)
			healthy, victim := w.Start(WithMicrosoft), w.Start(WithMicrosoft, cable.Plug)
			owner, bystander := healthy.Member(w, "Steve"), healthy.Login("Alex")
			write := prepare(w, healthy, owner)
			owner.At(victim.URL).Get(SelfPath).Ok()

			cable.SwallowCommitAfter(write.mark)
			lost := make(chan Reply, 1)
			go func() { lost <- write.send(owner.At(victim.URL)) }()
			Eventually(t, "the commit is swallowed", func() bool { return cable.Is(BlackHole) })

			PastOutage(t, func() Reply { return healthy.Logout(bystander) }).Is(204)
			healthy.CheckToken(bystander).Refused(401, "invalid_token")
			(<-lost).Is(503)
			// The lost write was undone, and its locks are free.
			write.send(owner).Is(write.status)
			cable.Set(Reset) // or the victim's shutdown waits for its timeouts
		})
	}
}
